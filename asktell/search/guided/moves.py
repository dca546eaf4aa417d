"""Trial moves in the unit cube, for every type of variable. Each function makes one move for each row given."""

import numpy as np

from asktell.problem.arrays import Floats, Mask
from asktell.problem.grid import Grid


def latin_hypercube(n: int, grid: Grid, rng: np.random.Generator) -> Floats:
    return grid.centre((rng.random((n, grid.width)).argsort(axis=0) + rng.random((n, grid.width))) / n)


def vary(base: Floats, pool: Floats, grid: Grid, rng: np.random.Generator) -> Floats:
    """A mix of differences between points of the pool, which follow its valleys, and of steps at any scale."""
    differ = rng.random(len(base)) < 0.55
    moved = np.empty_like(base)
    moved[differ] = difference(base[differ], pool, grid, rng)
    moved[~differ] = step(base[~differ], grid, rng)
    return grid.centre(moved)


def difference(base: Floats, pool: Floats, grid: Grid, rng: np.random.Generator) -> Floats:
    """Add a part of the difference between two points of the pool, on all columns or on a few."""
    n = len(base)
    a, b = pool[rng.integers(len(pool), size=(2, n))]
    share, length = rng.random((2, n, 1))
    chosen = rng.random(base.shape) < np.where(share < 0.5, 1.0, max(0.2, 1.5 / grid.width))
    moved = base + chosen * (0.1 + 0.9 * length) * (a - b)
    if grid.choice.any():
        moved = np.where(grid.choice, np.where(chosen & (a != b) & (rng.random(base.shape) < length), a, base), moved)
    return np.asarray(moved)


def step(base: Floats, grid: Grid, rng: np.random.Generator, least: float = 1e-3, extra: float = 1.0) -> Floats:
    """A Gaussian step, of any scale from `least` up, on one column and about `extra` more.

    A discrete column moves by one value at least, so a bit flips; a choice takes any other value.
    """
    scale = 0.5 * (2 * least) ** rng.random((len(base), 1))
    jump = rng.standard_normal(base.shape) * scale
    jump = np.copysign(np.maximum(np.abs(jump), grid.cell), jump)
    if grid.choice.any():
        shift = 1 + np.floor(rng.random(base.shape) * np.where(grid.choice, grid.levels - 1, 0))
        jump = np.where(grid.choice, (base + shift * grid.cell) % 1 - base, jump)
    # A step out of the box ends on the bound, where optima often lie, unless it began there.
    stuck = np.where(jump < 0, base <= grid.cell, base >= 1 - grid.cell)
    return np.asarray(base + _some_columns(len(base), grid, rng, extra) * np.where(stuck, -jump, jump))


def _some_columns(n: int, grid: Grid, rng: np.random.Generator, extra: float) -> Mask:
    free = np.flatnonzero(grid.free)
    chosen = (rng.random((n, grid.width)) < extra / max(len(free), 2)) & grid.free
    if len(free):
        chosen[np.arange(n), free[rng.integers(len(free), size=n)]] = True
    return chosen


def rank_weights(count: int) -> Floats:
    """Weights that sum to 1 and fall with the logarithm of the rank."""
    weights = np.log(count + 0.5) - np.log(np.arange(1, count + 1))
    return np.asarray(weights / weights.sum())


def inherit(n: int, elite: Floats, rng: np.random.Generator) -> Floats:
    """Points that take each value from some member of the elite, which comes best first and gives most."""
    count, width = elite.shape
    return elite[rng.choice(count, (n, width), p=rank_weights(count)), np.arange(width)]


def blend(n: int, elite: Floats, grid: Grid, rng: np.random.Generator) -> Floats:
    """Gaussian draws with the weighted mean and covariance of the elite, best first.

    A mean averages over ripples that trap any one point.
    """
    weights = rank_weights(len(elite))
    mean = weights @ elite
    draws = rng.standard_normal((n, len(elite))) * np.sqrt(weights) * rng.uniform(0.3, 1.3, (n, 1))
    moved = mean + draws @ (elite - mean)
    if grid.choice.any():
        moved = np.where(grid.choice, inherit(n, elite, rng), moved)
    return grid.centre(moved)
