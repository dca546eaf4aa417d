"""Moving designs that break rules to near ones that obey them."""

import numpy as np

from asktell.problem.arrays import Floats, Mask
from asktell.problem.grid import Grid
from asktell.problem.rules import FAILED, Rules

_CELLS = 4_000_000  # the most numbers in one array of slopes


def repair(
    x: Floats, grid: Grid, rules: Rules, rng: np.random.Generator, rounds: int, inward: bool = False
) -> tuple[Floats, Floats]:
    """The designs after up to `rounds` steps each, and their remaining gaps (0 where every rule holds).

    Most steps are the shortest that would satisfy the linearised rules, rounded at random on discrete columns so that
    a small step is not lost. Every third is a random change, for rules that have no useful slope. Designs end on the
    edge of an inequality, where optima lie, or with `inward` at a random depth inside it.
    """
    x = x.copy()
    residuals, gaps = rules.measure(x)
    chunk = max(1, _CELLS // (grid.width * (len(rules.parts) + (0 if rules.linear.all() else grid.width))))
    # Smooth rules on continuous columns need no random changes until Newton's steps have had their chance.
    patience = 0 if (rules.reads & grid.choice).any() else 8
    for turn in range(rounds):
        broken = np.flatnonzero(gaps.any(axis=1))
        if not len(broken):
            break
        for start in range(0, len(broken), chunk):
            rows = broken[start : start + chunk]
            at_random = turn % 3 == 2 and turn >= patience
            if at_random:
                moved = _change_one(x[rows], gaps[rows] > 0, grid, rules, rng)
            else:
                depth = 1 + rng.random((len(rows), 1)) * (inward and turn < 6)
                targets = np.where(rules.equality, residuals[rows], residuals[rows] * (depth + 1e-9))
                moved = _project(x[rows], targets, gaps[rows], grid, rules, rng, continuous_only=turn % 3 == 1)
            new_residuals, new_gaps = rules.measure(moved)
            before, after = gaps[rows].sum(axis=1), new_gaps.sum(axis=1)
            keep = after <= before if at_random else after < FAILED
            rows = rows[keep]
            x[rows], residuals[rows], gaps[rows] = moved[keep], new_residuals[keep], new_gaps[keep]
    return x, gaps.sum(axis=1)


def _project(
    x: Floats, targets: Floats, gaps: Floats, grid: Grid, rules: Rules, rng: np.random.Generator, continuous_only: bool
) -> Floats:
    movable = grid.free & ~grid.choice
    if continuous_only and (rules.reads & movable & ~grid.discrete).any():
        movable = movable & ~grid.discrete
    # An inequality that has just been met is held, or mending the next would break it again.
    met = (np.abs(targets) < 1e-7) & rules.linear & (rng.random((len(x), 1)) < 0.5)
    active = ((gaps > 0) | rules.equality | met) & (gaps < FAILED)
    with np.errstate(all="ignore"):
        # A log column's step is relative to its value, so small values are not thrown across their whole scale.
        scale = np.where(grid.log, np.sqrt(np.abs(x) * grid.high), grid.high - grid.low) * movable
        slopes = np.where(active[:, :, None], _slopes(x, grid, rules) * scale[:, None], 0.0)
        slopes[~np.isfinite(slopes)] = 0
        targets = np.where(active, targets, 0.0)
        step = _shortest(slopes, targets)
        blocked = (
            ((x <= grid.low) & (step < 0))
            | ((x + grid.step > grid.high) & (step > 0))
            | ((x >= grid.high) & (step > 0))
        )
        if blocked.any():
            step = _shortest(slopes * ~blocked[:, None], targets)
        step = np.nan_to_num(step * scale)
        size = np.where(grid.discrete, grid.step, 1.0)
        step = np.where(grid.discrete, np.floor(step / size + rng.random(x.shape)) * size, step)
        return grid.snap(x + step)


def _shortest(slopes: Floats, targets: Floats) -> Floats:
    """For each design, the shortest step with `slopes @ step == -targets`."""
    norms = np.sqrt((slopes * slopes).sum(axis=2))
    norms[~(norms > 0)] = np.inf
    slopes, targets = slopes / norms[:, :, None], np.nan_to_num(targets / norms)
    gram = slopes @ slopes.transpose(0, 2, 1) + 1e-13 * np.eye(slopes.shape[1])
    return np.asarray(-(np.linalg.solve(gram, targets[:, :, None]) * slopes).sum(axis=1))


def _slopes(x: Floats, grid: Grid, rules: Rules) -> Floats:
    """Designs by parts by columns: exact for linear parts, by finite differences for the others."""
    slopes = np.repeat(rules.slopes[None], len(x), axis=0)
    curved = np.flatnonzero(~rules.linear)
    columns = np.flatnonzero(rules.reads[curved].any(axis=0) & grid.free & ~grid.choice)
    if len(columns):
        size = np.where(grid.discrete, grid.step, 1e-7 * np.where(grid.log, x, grid.high - grid.low))[:, columns]
        size = np.where(x[:, columns] + size > grid.high[columns], -size, size)
        near = np.repeat(x[:, None], len(columns) + 1, axis=1)
        near[:, np.arange(len(columns)) + 1, columns] += size
        for part in curved:
            values = rules.parts[part].measure(near.reshape(-1, grid.width))[0].reshape(len(x), -1)
            slopes[:, part, columns] = (values[:, 1:] - values[:, :1]) / size
    return slopes


def _change_one(x: Floats, broken: Mask, grid: Grid, rules: Rules, rng: np.random.Generator) -> Floats:
    """Draw afresh one column, sometimes two, of those that the broken rules read."""
    blame = ((broken @ rules.reads) & grid.free) * rng.random(x.shape)
    ranked = np.sort(blame, axis=1)
    cut = np.where(rng.random(len(x)) < 0.3, ranked[:, -min(2, grid.width)], ranked[:, -1])
    return np.where((blame > 0) & (blame >= cut[:, None]), grid.from_unit(rng.random(x.shape)), x)
