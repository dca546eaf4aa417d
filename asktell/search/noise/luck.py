"""Taking the luck of shared seeds out of the designs' means.

A seed shifts designs that are alike by about the same amount. So a design that has had few seeds is corrected by how
those seeds treated its neighbours that have had many.
"""

from dataclasses import dataclass

import numpy as np

from asktell.problem.arrays import Floats, Ints, Mask
from asktell.search.guided.gaussian import matern

_PAIRS = 400
_RATES = 2.0 ** np.arange(-3, 5)  # at which the likeness of two designs' luck may fade with their distance
_OWN = np.array([0.03, 0.1, 0.3, 0.6, 0.95])  # shares of a run's variance that no other design may have a part in


@dataclass(frozen=True)
class Runs:
    """Results of the designs 0, 1, 2, ..., each of which has one at least, and at most one for a seed."""

    design: Ints
    seed: Ints
    y: Floats


@dataclass(frozen=True)
class Levels:
    values: Floats
    covariance: Floats
    own: Floats  # each one's variance if all the others were known
    variance: float  # of one run
    likeness: Floats  # the correlation between two designs' runs on one seed


def levels(runs: Runs, distances: Floats) -> Levels:
    """Generalised least squares for `y = level[design] + offset[seed](design)`, each offset a Gaussian process."""
    design, y, size = runs.design, runs.y, len(distances)
    count = np.bincount(design)
    plain = np.bincount(design, y) / count
    y = y - plain[design]
    variance = max(y @ y / (count - 1).sum(), 1e-12)
    _, seed, sharing = np.unique(runs.seed, return_inverse=True, return_counts=True)
    shared = sharing[seed] > 1
    seeds, column = np.unique(seed[shared], return_inverse=True)
    table, ran = np.zeros((size, len(seeds))), np.zeros((size, len(seeds)), bool)
    table[design[shared], column], ran[design[shared], column] = y[shared], True
    likeness = _likeness(table / np.sqrt(variance), ran, distances)

    precision = np.diag(np.bincount(design[~shared], minlength=size).astype(float))
    weighted = np.bincount(design[~shared], y[~shared], size).astype(float)
    # Neighbouring seeds were mostly run by the same designs, and then need only one inverse.
    changes = np.flatnonzero((ran[:, 1:] != ran[:, :-1]).any(axis=0)) + 1
    for group in np.split(np.arange(len(seeds)), changes) if len(seeds) else ():
        who = np.flatnonzero(ran[:, group[0]])
        inverse = np.linalg.inv(likeness[np.ix_(who, who)])
        precision[np.ix_(who, who)] += len(group) * inverse
        weighted[who] += inverse @ table[np.ix_(who, group)].sum(axis=1)
    covariance = np.linalg.inv(precision)
    return Levels(
        plain + covariance @ weighted, variance * covariance, variance / precision.diagonal(), variance, likeness
    )


def _likeness(table: Floats, ran: Mask, distances: Floats) -> Floats:
    """The correlation that best explains how much pairs of designs differ from seed to seed."""
    present = ran.astype(float)
    common = present @ present.T
    a, b = np.nonzero(np.triu(common > 1, 1))
    keep = np.argsort(-common[a, b], kind="stable")[:_PAIRS]
    a, b, rate, own = a[keep], b[keep], 1.0, 0.3
    if len(a) >= 3:
        sums, squares, n = table @ present.T, table**2 @ present.T, common[a, b]
        scatter = squares[a, b] + squares[b, a] - 2 * (table @ table.T)[a, b] - (sums[a, b] - sums[b, a]) ** 2 / n
        expected = 2 - 2 * (1 - _OWN[:, None, None]) * matern(_RATES[:, None] * distances[a, b])
        misfit = (scatter / expected + (n - 1) * np.log(expected)).sum(axis=2)
        best = np.unravel_index(misfit.argmin(), misfit.shape)
        own, rate = float(_OWN[best[0]]), float(_RATES[best[1]])
    return np.asarray((1 - own) * matern(rate * distances) + own * np.eye(len(distances)))
