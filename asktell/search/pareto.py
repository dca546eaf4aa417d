"""Comparing results: dominance, feasibility rules, crowding and thinning. All objectives are minimised."""

import numpy as np

from asktell.problem.arrays import Floats, Ints, Mask


def beats(f1: Floats, tav1: Floats, f2: Floats, tav2: Floats, mu: float = 0.0) -> Mask:
    """Row by row: within the relaxation `mu` both compare by dominance, otherwise by total absolute violation."""
    return np.where((tav1 <= mu) & (tav2 <= mu), (f1 <= f2).all(axis=1) & (f1 < f2).any(axis=1), tav1 < tav2)


def nondominated(f: Floats) -> Ints:
    """The rows that no other dominates, in order. Of equal rows, the first."""
    if len(f) < 2:
        return np.arange(len(f))
    if f.shape[1] == 1:
        return np.array([f[:, 0].argmin()])
    if f.shape[1] == 2:
        order = np.lexsort((f[:, 1], f[:, 0]))
        second = f[order, 1]
        keep = np.ones(len(f), bool)
        keep[1:] = second[1:] < np.minimum.accumulate(second)[:-1]
        return np.sort(order[keep])
    import moocore  # slow to import, and most studies never get here

    rows = np.flatnonzero(moocore.is_nondominated(f, keep_weakly=True))
    rows = rows[np.lexsort(f[rows].T)]
    return np.sort(rows[np.r_[True, (f[rows[1:]] != f[rows[:-1]]).any(axis=1)]])


def crowding(f: Floats) -> Floats:
    """Each row's distance between its neighbours, each objective scaled by its range; infinite at the ends."""
    distance = np.zeros(len(f))
    for column in f.T if len(f) else ():
        order = column.argsort(kind="stable")
        values = column[order]
        if values[-1] > values[0]:
            distance[order[1:-1]] += (values[2:] - values[:-2]) / (values[-1] - values[0])
            distance[order[0]] = distance[order[-1]] = np.inf
    return distance


def thin(f: Floats, n: int) -> Ints:
    """Up to `n` rows that cover a front: each objective's best, then always the farthest from those taken.

    One cut by crowding distance would be quicker, but it empties whole stretches of a large front.
    """
    if len(f) <= n:
        return np.arange(len(f))
    span = np.ptp(f, axis=0)
    scaled = np.ascontiguousarray(((f - f.min(axis=0)) / np.where(span > 0, span, 1)).T)
    extremes = list(dict.fromkeys(f.argmin(axis=0).tolist()))
    taken: list[int] = []
    distance = np.full(len(f), np.inf)
    for count in range(n):
        row = extremes[count] if count < len(extremes) else int(distance.argmax())
        taken.append(row)
        distance = np.minimum(distance, ((scaled - scaled[:, row, None]) ** 2).sum(axis=0))
        distance[row] = -1
    return np.sort(taken)
