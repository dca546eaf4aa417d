"""The mechanical design problems of Brea's slides, with their misprints mended."""

import numpy as np

from benchmarks.problems.case import Array, Case, from_formula, integer, limits, minimise, real


def _vessel(name: str, unit: float, optimum: float, at: list[float]) -> Case:
    """The pressure vessel, with plates whose thickness is a whole number of `unit` inches."""

    def formula(x: Array) -> list[Array]:
        radius, length = x[:2]
        shell, head = unit * x[2:]
        material = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
        return [
            material + shell**2 * (3.1661 * length + 19.84 * radius),
            0.0193 * radius - shell,
            0.00954 * radius - head,
            1296000 - np.pi * radius**2 * (length + 4 / 3 * radius),
            length - 240,
        ]

    variables = {"radius": real(0, 200), "length": real(0, 200), "shell": integer(0, 100), "head": integer(0, 100)}
    problem = {"variables": variables, "objectives": minimise(1), "constraints": limits(4)}
    return from_formula(name, formula, problem, optimum, at)


def _spring(x: Array) -> list[Array]:
    wire, diameter, coils = x
    return [
        (coils + 2) * wire**2 * diameter,
        1 - diameter**3 * coils / (71785 * wire**4),
        diameter * (4 * diameter - wire) / (12566 * wire**3 * (diameter - wire)) + 1 / (5108 * wire**2) - 1,
        1 - 140.45 * wire / (diameter**2 * coils),
        (wire + diameter) / 1.5 - 1,
    ]


def _gear_train(teeth: Array) -> list[Array]:
    return [(1 / 6.931 - teeth[0] * teeth[1] / (teeth[2] * teeth[3])) ** 2]


CASES = [
    _vessel("vessel-inches", 1, 8796.8622, [51.8134715025906, 84.578526687842, 1, 1]),
    _vessel("vessel-sixteenths", 1 / 16, 6059.714335, [42.0984455958, 176.6365958437, 13, 7]),
    from_formula(
        "spring",
        _spring,
        {
            "variables": {"wire": real(0.05, 2), "diameter": real(0.25, 1.3), "coils": integer(2, 15)},
            "objectives": minimise(1),
            "constraints": limits(4),
        },
        0.012666021,
        [0.0518973226662, 0.3617486712994, 11],
    ),
    from_formula(
        "gear-train",
        _gear_train,
        {"variables": {f"teeth_{gear}": integer(12, 60) for gear in "dbaf"}, "objectives": minimise(1)},
        2.700857e-12,
        [19, 16, 43, 49],
    ),
]
