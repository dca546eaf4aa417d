"""What a model sees of a design."""

import numpy as np

from asktell.problem.arrays import Floats, Mask
from asktell.problem.grid import Grid

_ONE_HOT = 24  # a choice with more values gets this many random signs for each instead


class Features:
    """Maps the unit cube to a model's inputs: the free columns, with a choice's values all equally far apart."""

    def __init__(self, grid: Grid, hidden: Mask | None = None) -> None:
        seen = grid.free if hidden is None else grid.free & ~hidden
        unordered = seen & grid.choice & (grid.levels > 2)
        self._plain = np.flatnonzero(seen & ~unordered)
        self._codes = {int(column): _codes(int(grid.levels[column])) for column in np.flatnonzero(unordered)}
        self.size = len(self._plain) + sum(codes.shape[1] for codes in self._codes.values())
        self._identity = len(self._plain) == grid.width

    def __call__(self, u: Floats) -> Floats:
        if self._identity:
            return u
        coded = (codes[(u[:, column] * len(codes)).astype(int)] for column, codes in self._codes.items())
        return np.hstack([u[:, self._plain], *coded])


def _codes(levels: int) -> Floats:
    if levels <= _ONE_HOT:
        return 0.4 * np.eye(levels)
    return np.asarray(np.random.default_rng(levels).choice([-0.4, 0.4], (levels, _ONE_HOT)) / np.sqrt(_ONE_HOT))
