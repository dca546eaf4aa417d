"""`simplex` on the problems of Brea's slides."""

import statistics
from functools import partial

from benchmarks.methods.trials import Trials, best, markdown, search
from benchmarks.problems import get

# Every variable's start, and the slides' count of runs.
INTEGERS = {
    "squares-2": (10, 46),
    "squares-5": (10, 350),
    "squares-16": (10, 1341),
    "rosenbrock-2": (-8, 52),
    "rosenbrock-6": (-8, 109),
    "rosenbrock-10": (-8, 163),
    "rosenbrock-16": (-8, 247),
}
# The slides' value and runs. They do not solve the vessel in sixteenths, which gets the other vessel's runs.
DESIGNS = {
    "vessel-inches": ("8796.92 (infeasible)", 440),
    "vessel-sixteenths": ("", 440),
    "spring": ("0.0119269 (infeasible)", 172),
    "gear-train": ("7.78e-07", 396),
}
LONGER = 2000


def runs_to_optimum(name: str, seed: int) -> int | None:
    case = get(name)
    start = dict.fromkeys(case.problem["variables"], INTEGERS[name][0])
    optimizer = search(case, case.optimum, seed=seed, budget=LONGER, algorithm="simplex", start=start)
    return next((count for count, run in enumerate(optimizer.history(), 1) if run.objectives["f"] == 0), None)


def design(name: str, budget: int, seed: int) -> float | None:
    return best(search(get(name), seed=seed, budget=budget, algorithm="simplex"))


def _summary(results: list[float | None]) -> list[str]:
    """The best and the median. A seed with nothing feasible counts as the worst."""
    values = sorted(float("inf") if value is None else value for value in results)
    if not values:
        return ["", "", ""]
    return [f"{values[0]:.6g}", f"{statistics.median(values):.6g}", str(results.count(None))]


def table(trials: Trials) -> str:
    counts = []
    for name, (start, theirs) in INTEGERS.items():
        results = trials.results(name, partial(runs_to_optimum, name))
        counts.append([name, f"all {start}", theirs, "missed" if None in results else max(results, default="")])
    designs = []
    for name, (theirs, runs) in DESIGNS.items():
        for budget in (runs, LONGER):
            results = trials.results(f"{name} in {budget}", partial(design, name, budget))
            designs.append([name, f"{get(name).optimum:.6g}", budget, theirs * (budget == runs), *_summary(results)])
    return "\n\n".join(
        [
            markdown(["problem", "start", "slides: runs", "runs to the optimum, worst seed"], counts),
            markdown(
                ["problem", "optimum", "runs", "slides", "best", "median", "seeds with nothing feasible"], designs
            ),
        ]
    )
