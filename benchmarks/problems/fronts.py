"""The classic problems with several objectives, all minimised."""

from collections.abc import Callable

import numpy as np

from benchmarks.problems.case import Array, Case, from_formula, limits, minimise, numbered, real


def zdt1(x: Array) -> list[Array]:
    g = 1 + 9 * x[1:].mean(0)
    return [x[0], g - np.sqrt(x[0] * g)]


def zdt2(x: Array) -> list[Array]:
    g = 1 + 9 * x[1:].mean(0)
    return [x[0], g - x[0] ** 2 / g]


def zdt3(x: Array) -> list[Array]:
    first, second = zdt1(x)
    return [first, second - first * np.sin(10 * np.pi * first)]


def zdt4(x: Array) -> list[Array]:
    g = 1 + (10 + x[1:] ** 2 - 10 * np.cos(4 * np.pi * x[1:])).sum(0)
    return [x[0], g - np.sqrt(x[0] * g)]


def zdt6(x: Array) -> list[Array]:
    first = 1 - np.exp(-4 * x[0]) * np.sin(6 * np.pi * x[0]) ** 6
    g = 1 + 9 * x[1:].mean(0) ** 0.25
    return [first, g - first**2 / g]


def kursawe(x: Array) -> list[Array]:
    return [-10 * np.exp(-0.2 * np.hypot(x[:-1], x[1:])).sum(0), (np.abs(x) ** 0.8 + 5 * np.sin(x**3)).sum(0)]


def viennet(x: Array) -> list[Array]:
    x1, x2 = x
    square = x1**2 + x2**2
    return [
        square / 2 + np.sin(square),
        (3 * x1 - 2 * x2 + 4) ** 2 / 8 + (x1 - x2 + 1) ** 2 / 27 + 15,
        1 / (square + 1) - 1.1 * np.exp(-square),
    ]


def binh_korn(x: Array) -> list[Array]:
    x1, x2 = x
    return [
        4 * x1**2 + 4 * x2**2,
        (x1 - 5) ** 2 + (x2 - 5) ** 2,
        (x1 - 5) ** 2 + x2**2 - 25,
        7.7 - (x1 - 8) ** 2 - (x2 + 3) ** 2,
    ]


def srinivas(x: Array) -> list[Array]:
    """Also known as Chankong and Haimes's problem."""
    x1, x2 = x
    return [2 + (x1 - 2) ** 2 + (x2 - 1) ** 2, 9 * x1 - (x2 - 1) ** 2, x1**2 + x2**2 - 225, x1 - 3 * x2 + 10]


def tanaka(x: Array) -> list[Array]:
    x1, x2 = x
    ripple = 0.1 * np.cos(16 * np.arctan2(x1, x2))
    return [x1, x2, 1 + ripple - x1**2 - x2**2, (x1 - 0.5) ** 2 + (x2 - 0.5) ** 2 - 0.5]


def schaffer1(x: Array) -> list[Array]:
    return [x[0] ** 2, (x[0] - 2) ** 2]


def schaffer2(x: Array) -> list[Array]:
    (t,) = x
    return [np.select([t <= 1, t <= 3, t <= 4], [-t, t - 2, 4 - t], t - 4), (t - 5) ** 2]


def _case(
    formula: Callable[[Array], list[Array]],
    bounds: list[tuple[float, float]],
    objectives: int = 2,
    inequalities: int = 0,
) -> Case:
    problem = {
        "variables": numbered([real(*pair) for pair in bounds]),
        "objectives": minimise(objectives),
        "constraints": limits(inequalities),
    }
    return from_formula(formula.__name__.replace("_", "-"), formula, problem)


CASES = [
    _case(zdt1, [(0, 1)] * 30),
    _case(zdt2, [(0, 1)] * 30),
    _case(zdt3, [(0, 1)] * 30),
    _case(zdt4, [(0, 1)] + [(-5, 5)] * 9),
    _case(zdt6, [(0, 1)] * 10),
    _case(kursawe, [(-5, 5)] * 3),
    _case(viennet, [(-30, 30)] * 2, objectives=3),
    _case(binh_korn, [(0, 5), (0, 3)], inequalities=2),
    _case(srinivas, [(-20, 20)] * 2, inequalities=2),
    _case(tanaka, [(0, np.pi)] * 2, inequalities=2),
    _case(schaffer1, [(-10, 10)]),
    _case(schaffer2, [(-5, 10)]),
]
