"""The box of designs as numbers: bounds, scales and steps, without names or rules."""

import math
from collections.abc import Iterable

import numpy as np

from asktell.problem.arrays import Floats, Ints
from asktell.problem.variables import Binary, Choice, Integer, Real, Variable


class Grid:
    """Maps between `x` and the unit cube, where the searches work. Every array has an entry for each column.

    In the cube a discrete column is cut into cells of equal width, and a design sits at its cell's centre. A choice's
    cells follow the sorted order of its values, so nothing done in the cube depends on how they were listed.
    """

    def __init__(self, variables: Iterable[Variable]) -> None:
        columns = [v for v in variables for _ in range((v.size or 1) if isinstance(v, Binary) else 1)]
        self.width = len(columns)
        self.low, self.high, self.step = np.array([_extent(v) for v in columns], float).T.copy()
        self.bit = np.array([isinstance(v, Binary) for v in columns])
        self.choice = np.array([isinstance(v, Choice) for v in columns])
        self.log = np.array([isinstance(v, Real) and v.log and v.low < v.high for v in columns])
        self.step[self.low == self.high] = 1
        self.discrete = self.step > 0
        steps = (self.high - self.low) / np.where(self.discrete, self.step, 1)
        whole = np.where(np.abs(steps - np.round(steps)) < 1e-9 + 1e-15 * steps, np.round(steps), np.floor(steps))
        self.levels = np.where(self.discrete, whole + 1, np.inf)
        self.free = self.levels > 1
        self.computed = np.zeros(self.width, bool)  # solved for, so a search only gives a starting guess
        self.cell = 1 / self.levels  # 0 for a continuous column
        self._cells = np.flatnonzero(self.discrete)
        self._logs = np.flatnonzero(self.log)
        self._origin, end = self.low.copy(), self.high.copy()
        self._origin[self.log], end[self.log] = np.log(self.low[self.log]), np.log(self.high[self.log])
        self._span = np.where(end > self._origin, end - self._origin, 1.0)
        self._decimals = {
            column: v._decimals
            for column, v in enumerate(columns)
            # With more digits than a float holds, rounding would only add error.
            if isinstance(v, Real) and v.step and v._decimals + math.log10(max(-v.low, v.high, 1e-280)) < 15
            if v._decimals < 300
        }
        self._sorted: dict[int, Ints] = {
            column: np.array(sorted(range(len(v.values)), key=v._keys.__getitem__))
            for column, v in enumerate(columns)
            if isinstance(v, Choice)
        }
        self._ranks = {column: np.argsort(order) for column, order in self._sorted.items()}

    @property
    def size(self) -> float:
        """How many designs the box holds; infinite if a column is continuous."""
        return math.prod(self.levels.tolist())

    def from_unit(self, u: Floats) -> Floats:
        u = np.minimum(np.maximum(u, 0.0), 1.0)
        x: Floats = self._origin + u * self._span
        if not len(self._logs) and not len(self._cells):
            return np.where(u == 1, self.high, np.minimum(x, self.high)) + 0.0
        if len(self._logs):
            x[:, self._logs] = np.where(u[:, self._logs] == 0, 0, np.exp(x[:, self._logs]))
        if len(self._cells):
            c = self._cells
            x[:, c] = self.low[c] + np.minimum(np.floor(u[:, c] * self.levels[c]), self.levels[c] - 1) * self.step[c]
            for column, decimals in self._decimals.items():
                x[:, column] = np.round(x[:, column], decimals)
            for column, order in self._sorted.items():
                x[:, column] = order[x[:, column].astype(int)]
        x = np.where((u == 1) & ~self.discrete, self.high, x)
        return np.minimum(np.maximum(x, self.low), self.high) + 0.0  # adding 0 turns -0.0 into 0.0

    def to_unit(self, x: Floats) -> Floats:
        x = x.copy()
        if len(self._logs):
            x[:, self._logs] = np.log(x[:, self._logs])
        for column, ranks in self._ranks.items():
            x[:, column] = ranks[x[:, column].astype(int)]
        u: Floats = (x - self._origin) / self._span
        if len(self._cells):
            c = self._cells
            u[:, c] = (np.round((x[:, c] - self.low[c]) / self.step[c]) + 0.5) * self.cell[c]
        return u

    def centre(self, u: Floats) -> Floats:
        """Points of the cube moved inside it, and to the centres of their cells."""
        u = np.minimum(np.maximum(u, 0.0), 1.0)
        if len(self._cells):
            c = self._cells
            u[:, c] = (np.minimum(np.floor(u[:, c] * self.levels[c]), self.levels[c] - 1) + 0.5) * self.cell[c]
        return u

    def snap(self, x: Floats) -> Floats:
        """The nearest designs in the box. Continuous values inside it are kept to the last digit."""
        x = np.minimum(np.maximum(x, self.low), self.high) + 0.0
        return np.where(self.discrete, self.from_unit(self.to_unit(x)), x) if len(self._cells) else x


def _extent(variable: Variable) -> tuple[float, float, float]:
    match variable:
        case Real():
            return variable.low, variable.high, variable.step or 0
        case Integer():
            return variable.low, variable.high, 1
        case Binary():
            return 0, 1, 1
        case Choice():
            return 0, len(variable.values) - 1, 1
