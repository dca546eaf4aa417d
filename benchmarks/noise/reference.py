"""The cheapest design of each case that is half a standard deviation (of one run) inside every limit.

None of the solvers that are compared has a part in finding it.
"""

from itertools import combinations_with_replacement, product
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

from asktell import Problem
from benchmarks.noise import cases
from benchmarks.noise.cases import JUDGING_SEEDS, Case
from benchmarks.noise.exact import EXACT

MARGIN = 0.5


def reference(case: Case, folder: Path) -> dict:
    """Its `values`, true `cost`, and for each limited output its `margin` in deviations and the `skew` of one run."""
    for record in cases.read(folder / "reference.jsonl"):
        if record["problem"] == case.name:
            return record
    values = {"clinic": _by_elimination, "line": _by_regression}.get(case.name, _by_enumeration)(case)
    table = case.measure(values, 4000 if case.name in EXACT else 600)
    means, deviations = case.run(values, None) if case.name in EXACT else table.mean(axis=0), table.std(axis=0, ddof=1)
    margin = case.slack(means) / deviations[1:]
    skew = (((table - table.mean(axis=0))[:, 1:] / deviations[1:]) ** 3).mean(axis=0)
    record = {"problem": case.name, "values": values, "cost": float(means[0])}
    record |= {"margin": margin.round(2).tolist(), "skew": skew.round(1).tolist()}
    cases.append(folder / "reference.jsonl", record)
    return record


def _by_enumeration(case: Case, runs: int = 600) -> dict:
    """Every combination of the parts' settings, with exact means, and variances from simulating each part."""
    parts, count = EXACT[case.name].parts, len(case.outputs)
    means, variances = np.zeros((2, 1, count), np.float32)
    for part in parts:
        mean, variance = np.empty((2, len(part.options()), count), np.float32)
        for row, option in enumerate(part.options()):
            rng = np.random.default_rng(JUDGING_SEEDS)
            mean[row] = part.model(*option, None)
            variance[row] = np.var([part.model(*option, rng) for _ in range(runs)], axis=0, ddof=1)
        means, variances = ((a[:, None] + b).reshape(-1, count) for a, b in ((means, mean), (variances, variance)))
    safe = (case.slack(means) >= MARGIN * np.sqrt(variances[:, 1:])).all(axis=1)
    rows = np.unravel_index(np.where(safe, means[:, 0], np.inf).argmin(), [len(part.options()) for part in parts])
    settings = [value for part, row in zip(parts, rows, strict=True) for value in part.options()[row]]
    return dict(zip(case.problem["variables"], settings, strict=True))


def _by_elimination(case: Case) -> dict:
    """The clinic's designs from the cheapest up, each run until it is plainly in or out.

    Fewer than 3 nurses, 3 doctors or 2 bays fall far behind at the daily peak, and are left out.
    """
    axes = range(3, 13), range(3, 9), range(2, 9), (0, 1), case.problem["variables"]["queue"]["values"]
    for design in sorted(product(*axes), key=lambda d: d[0] + 2 * d[1] + d[2] + d[3]):
        values = dict(zip(case.problem["variables"], design, strict=True))
        table = case.measure(values, 2)
        for runs in (4, 12, 40, 150, 600):
            table = np.vstack([table, case.measure(values, runs - len(table), skip=len(table))])
            margin = (case.slack(table.mean(axis=0)) / table.std(axis=0, ddof=1)[1:]).min()
            if margin < MARGIN - (runs < 600) * 3.5 / np.sqrt(runs):
                break
        else:
            return values
    raise RuntimeError("no design is safe")


def _by_regression(case: Case, runs: int = 700) -> dict:
    """The line's optimum on quadratics fitted to ever smaller boxes, with the buffers whole at the end."""
    space, rng = Problem.from_dict(case.problem)._space, np.random.default_rng(0)
    names, pairs = list(case.problem["variables"]), np.array(list(combinations_with_replacement(range(8), 2)))

    def terms(x):
        x = np.column_stack([np.ones(len(x)), np.log(x)])
        return x[:, pairs[:, 0]] * x[:, pairs[:, 1]]

    def named(x):
        return {
            name: round(v) if whole else v for name, v, whole in zip(names, x.tolist(), space.discrete, strict=True)
        }

    def solve(low, high):
        def slack(x):
            return case.slack((terms(x[None]) @ weights)[0]) - MARGIN * deviations[1:]

        bounds, limits = list(zip(low, high, strict=True)), {"type": "ineq", "fun": slack}
        found = minimize(
            lambda x: (terms(x[None]) @ weights)[0, 0], (low + high) / 2, bounds=bounds, constraints=limits
        )
        return found.fun if slack(found.x).min() > -1e-4 else np.inf, found.x

    centre = np.array([3, 3, 3, 1, 1, 1, 1.0])
    for stage, reach in enumerate((0.25, 0.12, 0.08)):
        half = np.where(space.discrete, 2 if stage == 0 else 1, reach)
        low, high = np.maximum(space.snap(centre[None])[0] - half, space.low), space.snap(centre[None])[0] + half
        x = space.snap(rng.uniform(low - space.discrete / 2, high + space.discrete / 2, (runs, len(names))))
        table = np.array([case.run(named(row), JUDGING_SEEDS + 1000 + stage * runs + n) for n, row in enumerate(x)])
        weights = np.linalg.lstsq(terms(x), table)[0]
        deviations = (table - terms(x) @ weights).std(axis=0, ddof=len(pairs))
        centre = solve(low, high)[1]
    buffers = product(*(range(int(a), int(b) + 1) for a, b in zip(low[:3], high[:3], strict=True)))
    return named(min((solve(np.r_[b, low[3:]], np.r_[b, high[3:]]) for b in buffers), key=lambda found: found[0])[1])
