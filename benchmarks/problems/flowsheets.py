"""Moreno and Blanco's four process problems, with their misprints mended.

Each comes twice: with its balances as `equations` that give the computed variables, and, under the name
`...-equalities`, with the same balances as equality constraints on a search over every variable.
"""

from collections.abc import Callable

import numpy as np

from benchmarks.problems.case import Array, Case, from_formula, limits, minimise, real
from benchmarks.problems.rules import residuals


def _both(
    name: str,
    cost: Callable[..., Array],
    variables: dict[str, tuple[float, float, float]],
    free: list[str],
    equations: list[str],
    optimum: float,
    rules: tuple[str, ...] = (),
) -> list[Case]:
    """`variables` holds each one's bounds and its value at the optimum."""

    def objective(x: Array) -> list[Array]:
        return [cost(**dict(zip(variables, x, strict=True)))]

    def with_residuals(x: Array) -> list[Array]:
        return objective(x) + residuals(equations, dict(zip(variables, x, strict=True)))

    at = [value for _, _, value in variables.values()]
    shared = {
        "variables": {key: real(low, high) for key, (low, high, _) in variables.items()},
        "objectives": minimise(1),
        "rules": list(rules),
    }
    solved = shared | {"computed": [key for key in variables if key not in free], "equations": equations}
    searched = shared | {"constraints": limits(0, len(equations))}
    return [
        from_formula(name, objective, solved, optimum, at),
        from_formula(f"{name}-equalities", with_residuals, searched, optimum, at),
    ]


def _exchanger_cost(duty: float, coefficient: float, hot_end: Array, cold_end: Array) -> Array:
    # Paterson's approximation of the log-mean temperature difference.
    difference = 2 / 3 * np.sqrt(hot_end * cold_end) + (hot_end + cold_end) / 6
    return 1200 * (duty / (coefficient * difference)) ** 0.6


_ALKYLATION = _both(
    "alkylation",
    lambda x1, x2, x3, x4, x5, x7, **_: 5.04 * x1 + 0.035 * x2 + 10 * x3 + 3.36 * x5 - 0.063 * x4 * x7,
    {
        "x1": (1, 2000, 1728.9208947293),
        "x2": (1, 16000, 16000),
        "x3": (0, 120, 98.160662516447),
        "x4": (1, 5000, 3056.4925366633),
        "x5": (0, 2000, 2000),
        "x6": (85, 93, 90.616089612074),
        "x7": (90, 95, 94.187764421541),
        "x8": (3, 12, 10.411118319452),
        "x9": (1.2, 4, 2.616948895254),
        "x10": (145, 162, 149.56329326462),
    },
    ["x1", "x6", "x9"],
    [
        "x1 == 1.22 * x4 - x5",
        "x9 + 0.222 * x10 == 35.82",
        "3 * x7 - x10 == 133",
        "x7 == 57.425 + 1.098 * x8 - 0.038 * x8 ** 2 + 0.325 * x6",
        "x6 * (x4 * x9 + 1000 * x3) == 98000 * x3",
        "x2 + x5 == x1 * x8",
        "x4 == x1 * (1.12 + 0.13167 * x8 - 0.00667 * x8 ** 2)",
    ],
    -1161.3366,
)

_EXCHANGER_DESIGN = _both(
    "exchanger-design",
    lambda x1, x2, x3, **_: x1 + x2 + x3,
    {
        "x1": (0, 15843, 579.30674213254),
        "x2": (0, 36250, 1359.9712651701),
        "x3": (0, 10000, 5109.9712651733),
        "x4": (100, 300, 182.01759983929),
        "x5": (100, 400, 295.60114939307),
    },
    ["x1", "x2"],
    [
        "100000 * (x4 - 100) == 120 * x1 * (300 - x4)",
        "100000 * (x5 - x4) == 80 * x2 * (400 - x5)",
        "100000 * (500 - x5) == 40 * x3 * (600 - 500)",
    ],
    7049.2493,
)

_EXCHANGER_SYNTHESIS = _both(
    "exchanger-synthesis",
    lambda t1, t2, t3, t4, **_: (
        _exchanger_cost(800, 2.5, 320 - t2, 300 - t1) + _exchanger_cost(1000, 0.2, 340 - t4, 300 - t3)
    ),
    {f"f{i}": (0, 10, flow) for i, flow in enumerate([0, 10, 10, 10, 0, 10, 10, 0], 1)}
    | {"t1": (100, 290, 200), "t2": (100, 310, 280), "t3": (100, 290, 100), "t4": (100, 330, 200)},
    ["f3", "f4", "t2"],
    [
        "f1 + f2 == 10",
        "f3 == f1 + f6",
        "f3 == f5 + f7",
        "f4 == f2 + f5",
        "f4 == f6 + f8",
        "f3 * t1 == 100 * f1 + f6 * t4",
        "f4 * t3 == 100 * f2 + f5 * t2",
        "f3 * (t2 - t1) == 800",
        "f4 * (t4 - t3) == 1000",
    ],
    12292.467,
)

_REACTOR_NETWORK = _both(
    "reactor-network",
    lambda x4, **_: -x4,
    {
        "x1": (0, 1, 0.7715158755549),
        "x2": (0, 1, 0.51699246385076),
        "x3": (0, 1, 0.20419213697815),
        "x4": (0, 1, 0.38881143429173),
        "x5": (0, 16, 3.0355675758578),
        "x6": (0, 16, 5.0972633441767),
    },
    ["x5", "x6"],
    [
        "x1 + 0.09755988 * x1 * x5 == 1",
        "x2 + 0.99 * 0.09755988 * x2 * x6 == x1",
        "x3 + x1 + 0.0391908 * x3 * x5 == 1",
        "x4 + x2 + 0.9 * 0.0391908 * x4 * x6 == x3 + x1",
    ],
    -0.388811,
    rules=("sqrt(x5) + sqrt(x6) <= 4",),
)

CASES = [*_ALKYLATION, *_EXCHANGER_DESIGN, *_EXCHANGER_SYNTHESIS, *_REACTOR_NETWORK]
