"""The model's own optimum near a point, by sequential quadratic programming.

Random moves come close to an optimum, but rarely land where several limits meet or where an equality holds.
"""

import warnings
from contextlib import suppress

import numpy as np
from scipy.optimize import minimize

from asktell.problem.arrays import Floats, Ints
from asktell.search.guided.scene import Scene


class _Spent(Exception):
    """The solver has had its share of the model's time."""


def polish(scene: Scene, start: Floats, radius: float, spare: float, relax: bool, steps: int) -> Floats:
    """A point within `radius` of `start` where every objective is predicted to be better, and the limits to hold
    with a share `spare` of their usual size.

    With `relax`, integers first move as if they were reals, and the reals are then fitted to the rounded values.
    """
    space, rng = scene.space, scene.rng
    movable = scene.searched & ~space.choice
    fine = movable & ~scene.coarse
    reach = np.maximum(radius, space.cell)
    low, high = np.maximum(start - reach, space.cell / 2), np.minimum(start + reach, 1 - space.cell / 2)
    m, u = scene.objectives, start
    # A violation clipped at zero says nothing of how far the limit is, so some runs must overstep it to find out.
    overstep = scene.model.sample.clipped[m:] & (rng.random() < 0.25)
    margin = outside = -scene.scale * overstep * 10 ** rng.uniform(-3.5, -0.7)
    first = movable if relax else fine
    if first.any():
        u = space.centre(_solve(scene, u, np.flatnonzero(first), low, high, margin, steps)[None])[0]
    if fine.any() and (len(margin) or (first != fine).any()):
        # Aim inside each limit by a part of the model's error there, or half of all tries would just miss.
        error = scene.model.error_near(scene.features(u[None])[0])[m:]
        margin = np.where(overstep, outside, error * 10 ** rng.uniform(-1.7, 0.3) + spare * scene.scale)
        u = space.centre(_solve(scene, u, np.flatnonzero(fine), low, high, margin, steps // 2)[None])[0]
    return u


def _solve(scene: Scene, start: Floats, columns: Ints, low: Floats, high: Floats, margin: Floats, steps: int) -> Floats:
    """Minimise t, where each objective is at most its value at the start plus t times its slope's length."""
    m, d = scene.objectives, len(columns)
    low, span = low[columns], np.maximum(high[columns] - low[columns], 1e-15)
    offsets = np.vstack([np.zeros(d), 1e-4 * np.eye(d), -1e-4 * np.eye(d)])
    points = np.tile(start, (len(offsets), 1))
    cache: dict[bytes, tuple[Floats, Floats]] = {}

    def measure(v: Floats) -> tuple[Floats, Floats]:
        key = v[:d].tobytes()
        if key not in cache:
            if len(cache) > steps:
                raise _Spent
            points[:, columns] = low + (v[:d] + offsets) * span
            y = scene.model.mean(scene.features(points))
            values = np.hstack([y[:, :m], scene.limits(y[:, m:], margin), scene.rule_limits(points)])
            cache[key] = values[0], (values[1 : d + 1] - values[d + 1 :]).T / 2e-4
        return cache[key]

    v = np.append(np.clip((start[columns] - low) / span, 0, 1), 0.0)
    values, slopes = measure(v)
    size = np.sqrt((slopes * slopes).sum(axis=1))
    used = np.flatnonzero(size > 1e-12 * np.abs(values))
    if not len(used):
        return start
    size, is_objective = size[used], used < m
    target = np.where(is_objective, values[used], 0.0)
    cost = np.append(np.zeros(d), 1.0)
    accepted = [v]

    def jacobian(v: Floats) -> Floats:
        accepted.append(v.copy())  # slopes are asked for only at the points that a line search accepts
        return np.column_stack([-measure(v)[1][used] / size[:, None], is_objective])

    def slack(v: Floats) -> Floats:
        return np.asarray((target - measure(v)[0][used]) / size + v[d] * is_objective)

    with warnings.catch_warnings(action="ignore"), suppress(_Spent):
        result = minimize(
            lambda v: v[d],
            v,
            jac=lambda v: cost,
            method="SLSQP",
            bounds=[(0, 1)] * d + [(-1e3, 1e6)],
            constraints={"type": "ineq", "fun": slack, "jac": jacobian},
            options={"maxiter": steps, "ftol": 1e-8},
        )
        accepted.append(result.x)
    found = accepted[-1][:d]
    moved = start.copy()
    moved[columns] = low + np.clip(found, 0, 1) * span
    return moved if np.isfinite(moved).all() else start
