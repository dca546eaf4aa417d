"""A cloud of designs that drifts and reshapes itself as in CMA-ES.

It follows the mean of a generation's better half and keeps no best run, so ripples and plateaus do not hold it.
"""

import numpy as np

from asktell.problem.arrays import Floats, Mask
from asktell.problem.grid import Grid
from asktell.search.guided.moves import inherit, rank_weights

_MOST_COLUMNS = 100  # a covariance of more is too slow to learn


class Cloud:
    """Points are in the unit cube. Ordered columns are drawn from a Gaussian, and choices from the last parents."""

    saved = ("mean", "sigma", "shape", "paths", "parents")

    def __init__(self, grid: Grid, searched: Mask) -> None:
        self._grid, self._columns = grid, np.flatnonzero(searched & ~grid.choice)
        self._cell = grid.cell[self._columns]
        self.usable = 0 < len(self._columns) <= _MOST_COLUMNS
        self.parents = np.empty((0, grid.width))
        self.mean, self.sigma, self.shape, self.paths = np.empty(0), 0.0, np.empty((0, 0)), np.empty((2, 0))

    def begin(self, best: Floats) -> None:
        """Start wide, around the mean of some designs, best first."""
        d = len(self._columns)
        self.parents, self.mean = best, rank_weights(len(best)) @ best[:, self._columns]
        self.sigma, self.shape, self.paths = 0.2, np.eye(d), np.zeros((2, d))

    @property
    def _spread(self) -> Floats:
        return np.asarray(self.sigma * np.sqrt(self.shape.diagonal()))

    @property
    def settled(self) -> bool:
        return bool((self._spread < np.maximum(0.3 * self._cell, 0.004)).all())

    def draw(self, n: int, rng: np.random.Generator) -> Floats:
        grid, u = self._grid, inherit(n, self.parents, rng)
        u = np.where(grid.choice & (rng.random(u.shape) < 0.5 / max(grid.width, 5)), rng.random(u.shape), u)
        variances, axes = np.linalg.eigh(self.shape)
        steps = (rng.standard_normal((n, len(axes))) * np.sqrt(np.abs(variances))) @ axes.T
        u[:, self._columns] = self.mean + self.sigma * steps
        return grid.centre(u)

    def learn(self, generation: Floats, rng: np.random.Generator) -> None:
        """Move towards the better half of a generation, which comes best first."""
        self.parents = generation[: len(generation) // 2]
        d, w = len(self.mean), rank_weights(len(self.parents))
        mass = 1 / (w @ w)
        points = generation[:, self._columns]
        # Rounding hides where in its cell a draw fell, and the centre would look like no step at all.
        guess = self.mean + self._spread * rng.standard_normal(points.shape)
        steps = (np.where(np.abs(guess - points) < self._cell / 2, guess, points) - self.mean) / self.sigma
        variances, axes = np.linalg.eigh(self.shape)
        whiten = axes / np.sqrt(np.maximum(variances, 1e-14 * variances[-1])) @ axes.T
        lengths = np.linalg.norm(steps @ whiten, axis=1, keepdims=True) + 1e-12
        worst = (steps * np.sqrt(d) / lengths)[::-1][: len(w)]
        steps = (steps * np.minimum(1, (np.sqrt(d) + 2) / lengths))[: len(w)]  # repaired and added runs may lie far out
        drift = w @ steps
        # The first path steers the size of the steps, and the second their shape.
        rates = np.array([[(mass + 2) / (d + mass + 5)], [4 / (d + 4)]])
        self.paths = (1 - rates) * self.paths + np.sqrt(rates * (2 - rates) * mass) * [drift @ whiten, drift]
        one = 2 / ((d + 1.3) ** 2 + mass)
        many = min(0.8 * (1 - one), 2 * (mass - 1.75 + 1 / mass) / ((d + 2) ** 2 + mass))
        away = min(many, 0.7 * (1 - one - many) / d)
        self.shape = (1 - one - many + away) * self.shape + one * np.outer(self.paths[1], self.paths[1])
        self.shape += many * (steps.T * w) @ steps - away * (worst.T * w) @ worst
        self.mean = self.mean + self.sigma * drift
        excess = np.linalg.norm(self.paths[0]) / np.sqrt(d - 0.45) - 1
        self.sigma = min(self.sigma * float(np.exp(min(rates[0, 0] / (1 + rates[0, 0]) * excess, 0.5))), 1.0)
        # A discrete column must keep some chance of leaving its value.
        stretch = np.maximum(0.2 * self._cell / self._spread, 1)
        self.shape *= np.outer(stretch, stretch)
