"""pycma, with its integer handling, its augmented Lagrangian, and restarts that double the population.

It has no unordered variables, so a choice is an integer.
"""

import warnings

import cma
import numpy as np

from benchmarks.compare.ledger import Ledger


def solve(ledger: Ledger, seed: int) -> None:
    rng, space = np.random.default_rng(seed), ledger.space
    # Half a step beyond each end gives an integer's outer values as wide a cell as the others.
    margin = np.where(space.whole, 0.499, 0)
    options = {
        "bounds": [(-margin).tolist(), (space.top + margin).tolist()],
        "CMA_stds": space.top + 2 * margin,
        "integer_variables": np.flatnonzero(space.whole).tolist(),
        "verbose": -9,
    }
    if ledger.constraint_count:
        # The penalty moves as it adapts, which looks like stagnation; `fmin_con2` turns this test off too.
        options["tolstagnation"] = 0
    with warnings.catch_warnings(action="ignore"):
        while True:
            start = rng.uniform(0.1, 0.9, len(space)) * space.top
            strategy = cma.CMAEvolutionStrategy(start, 0.25, options | {"seed": int(rng.integers(1, 2**31))})
            _descend(ledger, strategy)
            options["popsize"] = 2 * strategy.popsize


def _descend(ledger: Ledger, strategy: cma.CMAEvolutionStrategy) -> None:
    # pycma asks for the objective and the constraints in two calls, which must cost one run between them.
    results = {}
    penalised = cma.ConstrainedFitnessAL(
        lambda point: results[point.tobytes()][0], lambda point: results[point.tobytes()][1], logging=0, archives=False
    )
    while not strategy.stop():
        points = strategy.ask()
        costs, constraints = ledger.evaluate_points(np.array(points))
        if not ledger.constraint_count:
            strategy.tell(points, costs[:, 0].tolist())
            continue
        for point, cost, row in zip(points, costs[:, 0].tolist(), constraints.tolist(), strict=True):
            results[point.tobytes()] = cost, row
        strategy.tell(points, [penalised(point) for point in points])
        penalised.update(strategy)
