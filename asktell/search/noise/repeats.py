"""Which tried designs to run again."""

import numpy as np
from scipy.linalg import solve_triangular

from asktell.problem.arrays import Floats, Ints
from asktell.search.noise.smoothing import Smooth

_PORTIONS = 4


def most_telling(outputs: list[Smooth], stakes: Floats, seeds: Ints, runs: int) -> Ints:
    """The designs whose next runs would remove the most doubt where the most is at stake.

    `stakes` has a row for each output and a column for each design, and `seeds` counts the common seeds that each has
    had. The aim is OCBA's (Chen et al., 2000), but a run tells about other designs too. On a seed that its neighbours
    have had it shows how it differs from them; on a new one, how lucky they have all been.
    """
    noisy = [index for index, output in enumerate(outputs) if output.spread and stakes[index].any()]
    if not noisy:
        return np.empty(0, np.int64)
    seeds, picks = seeds.copy(), []
    posteriors = {index: outputs[index].posterior.copy() for index in noisy}
    weights = {index: stakes[index] / outputs[index].fitted[1] ** 2 for index in noisy}
    for portion in map(len, np.array_split(np.arange(runs), min(_PORTIONS, runs))):
        worth, changes = np.zeros(len(seeds)), {}
        for index in noisy:
            output = outputs[index]
            contrasts, novelty = _next_runs(output.likeness, seeds)
            shared = posteriors[index] @ contrasts
            scatter = np.maximum(np.einsum("ij,ij->j", contrasts, shared), 0) + output.variance * novelty / portion
            changes[index] = shared / np.sqrt(scatter)
            worth += weights[index] @ (changes[index] - output.base @ changes[index]) ** 2
        pick = int(worth.argmax())
        for index, change in changes.items():
            posteriors[index] -= np.outer(change[:, pick], change[:, pick])
        seeds[pick] += portion
        picks += [pick] * portion
    return np.array(picks, np.int64)


def _next_runs(likeness: Floats, seeds: Ints) -> tuple[Floats, Floats]:
    """What each design's next run measures, given the others that have had its seed.

    That is a contrast between the designs' levels, in its column, and the share of a run's noise that comes with it.
    """
    order = np.argsort(-seeds, kind="stable")
    ordered = seeds[order]
    # With the most run first, those that have had a seed are a leading block, and one factor serves every seed.
    factor = np.linalg.cholesky(likeness[np.ix_(order, order)])
    known = factor * (ordered[None] > ordered[:, None])
    contrasts = np.eye(len(seeds)) - solve_triangular(factor, known.T, trans="T", lower=True, check_finite=False)
    back = np.argsort(order)
    return contrasts[np.ix_(back, back)], (1 - np.einsum("ij,ij->i", known, known))[back]
