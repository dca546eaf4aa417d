"""`micro-mopso` beside pymoo's NSGA-II, at the thesis's 3,000 runs."""

import statistics
from functools import cache, partial

import numpy as np

from asktell.metrics import igd
from asktell.search.pareto import nondominated, thin
from benchmarks.methods.trials import Trials, markdown, search
from benchmarks.problems import Case, get
from benchmarks.problems.case import Array

BUDGET = 3000
REFERENCE = 500
# The thesis's mean IGD for its swarm and for NSGA-II.
THESIS = {
    "zdt1": (0.000307, 0.015145),
    "zdt2": (0.000908, 0.033991),
    "zdt3": (0.002888, 0.021682),
    "zdt4": (1.585645, 0.594165),
    "zdt6": (0.000065, 0.057039),
    "kursawe": (0.003396, 0.004571),
    "viennet": (0.000686, 0.002348),
}


def _bounds(case: Case) -> Array:
    return np.array([(v["low"], v["high"]) for v in case.problem["variables"].values()]).T


@cache
def reference(name: str) -> Array:
    """Points spread over the true front. A ZDT's is where all but x1 are 0, and the others' is a refined sample."""
    case, rng = get(name), np.random.default_rng(0)
    low, high = _bounds(case)
    if name.startswith("zdt"):
        x = np.zeros((50_001, len(low)))
        x[:, 0] = np.linspace(0, 1, len(x))
    else:
        x = rng.uniform(low, high, (100_000, len(low)))
        for scale in np.geomspace(3e-2, 1e-6, 25):
            f = case.evaluate(x)[0]
            front = nondominated(f)
            x = x[front[thin(f[front], 4 * REFERENCE)]]
            # One coordinate at a time or all, as Kursawe's front lies on cusps along the axes.
            steps = rng.standard_normal((20_000, len(low))) * (rng.random((20_000, len(low))) < 0.6)
            x = np.vstack([x, np.clip(rng.choice(x, len(steps)) + scale * (high - low) * steps, low, high)])
    f = case.evaluate(x)[0]
    f = f[nondominated(f)]
    return f[thin(f, REFERENCE)]


def ours(name: str, seed: int) -> float:
    return igd(search(get(name), seed=seed, budget=BUDGET, algorithm="micro-mopso").front(), reference(name), p=2)


def nsga2(name: str, seed: int) -> float:
    """With its default 100 members. Its front is drawn from all its runs and thinned to 100, just as ours is."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    case, runs = get(name), []

    class Wrapped(Problem):
        def _evaluate(self, x: Array, out: dict, *args: object, **kwargs: object) -> None:
            out["F"] = case.evaluate(x)[0]
            runs.append(out["F"])

    low, high = _bounds(case)
    minimize(Wrapped(n_var=len(low), n_obj=len(case.signs), xl=low, xu=high), NSGA2(), ("n_eval", BUDGET), seed=seed)
    f = np.vstack(runs)[:BUDGET]
    f = f[nondominated(f)]
    return igd(f[thin(f, 100)], reference(name), p=2)


def table(trials: Trials) -> str:
    rows = []
    for name, theirs in THESIS.items():
        results = [trials.results(f"{name} {solver.__name__}", partial(solver, name)) for solver in (ours, nsga2)]
        if all(results):
            swarm, peer = map(statistics.fmean, results)
            lower = "micro-mopso" if swarm < peer else "NSGA-II"
            rows.append([name, *(f"{value:.6f}" for value in (*theirs, swarm, peer)), lower])
    return markdown(["problem", "thesis: micro-mopso", "thesis: NSGA-II", "micro-mopso", "NSGA-II", "lower"], rows)
