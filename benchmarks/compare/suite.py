"""The problems on which solvers are compared, and the budgets."""

from benchmarks.problems import bundled, coco, constrained, mixed, real_world

BUDGETS = [100, 300, 3000]
SEEDS = 5

SIMULATORS = list(bundled.BUILDERS)
SUITE = [
    *coco.BUILDERS,
    *real_world.BUILDERS,
    *(case.name for case in constrained.CASES),
    "vessel-sixteenths",
    "spring",
    "gear-train",
    *(case.name for case in mixed.CASES),
    *SIMULATORS,
]


def affordable(problem: str, budget: int) -> bool:
    return problem not in SIMULATORS or budget <= 300


def reference_runs(problem: str) -> int:
    """The length of the search that sets a problem's yardstick."""
    return 4000 if problem in SIMULATORS else 400_000
