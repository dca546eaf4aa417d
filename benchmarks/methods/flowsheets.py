"""Moreno and Blanco's four flowsheets under `pso` with their settings, solved and as plain equality constraints."""

import statistics
from functools import partial

from benchmarks.methods.trials import Trials, best, markdown, search
from benchmarks.problems import get

PAPER = {"alkylation": 100, "exchanger-design": 90, "exchanger-synthesis": 70, "reactor-network": 80}
SETTINGS = {"algorithm": "pso", "swarm": 30, "budget": 30 * 250, "w": 1, "c1": 2, "c2": 2}


def trial(name: str, seed: int) -> dict[str, object]:
    """A study ends at its first success, within 1% of the optimum, as nothing later could undo that."""
    case = get(name)
    target = case.optimum + 0.01 * abs(case.optimum)
    optimizer = search(case, target, seed=seed, **SETTINGS)
    found = best(optimizer)
    return {"best": found, "success": found is not None and found <= target, "runs": optimizer.status()["runs"]}


def _rate(results: list[dict]) -> str:
    return f"{sum(result['success'] for result in results) / len(results):.0%}" if results else ""


def table(trials: Trials) -> str:
    rows = []
    for name, theirs in PAPER.items():
        solved, searched = (trials.results(each, partial(trial, each)) for each in (name, f"{name}-equalities"))
        runs = [result["runs"] for result in solved if result["success"]]
        misses = (f"{sum(r['best'] is None for r in results)} of {len(results)}" for results in (solved, searched))
        median = f"{statistics.median(runs):.0f}" if runs else ""
        rows.append([name, f"{theirs}%", _rate(solved), median, next(misses), _rate(searched), next(misses)])
    computed = ["computed: success", "median runs to it", "nothing feasible"]
    return markdown(["problem", "paper", *computed, "as constraints: success", "nothing feasible"], rows)
