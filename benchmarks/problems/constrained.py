"""g01 to g13, the standard constrained problems, with g02, g03, g08 and g12 maximised as first posed.

Where there are equalities the optimum is the one within their tolerance of 1e-4, a little past the exact one.
"""

from collections.abc import Callable, Sequence

import numpy as np

from benchmarks.problems.case import Array, Case, from_formula, limits, numbered, real


def g01(x: Array) -> list[Array]:
    x1, x2, x3, x4, x5, x6, x7, x8, x9, x10, x11, x12, _ = x
    return [
        5 * (x[:4] - x[:4] ** 2).sum(0) - x[4:].sum(0),
        2 * x1 + 2 * x2 + x10 + x11 - 10,
        2 * x1 + 2 * x3 + x10 + x12 - 10,
        2 * x2 + 2 * x3 + x11 + x12 - 10,
        x10 - 8 * x1,
        x11 - 8 * x2,
        x12 - 8 * x3,
        x10 - 2 * x4 - x5,
        x11 - 2 * x6 - x7,
        x12 - 2 * x8 - x9,
    ]


def g02(x: Array) -> list[Array]:
    squares = np.cos(x) ** 2
    height = np.abs((squares**2).sum(0) - 2 * squares.prod(0)) / np.sqrt(np.arange(1, len(x) + 1) @ x**2)
    return [height, 0.75 - x.prod(0), x.sum(0) - 7.5 * len(x)]


def g03(x: Array) -> list[Array]:
    return [(np.sqrt(len(x)) * x).prod(0), (x**2).sum(0) - 1]


def g04(x: Array) -> list[Array]:
    x1, x2, x3, x4, x5 = x
    u = 85.334407 + 0.0056858 * x2 * x5 + 0.0006262 * x1 * x4 - 0.0022053 * x3 * x5
    v = 80.51249 + 0.0071317 * x2 * x5 + 0.0029955 * x1 * x2 + 0.0021813 * x3**2
    w = 9.300961 + 0.0047026 * x3 * x5 + 0.0012547 * x1 * x3 + 0.0019085 * x3 * x4
    f = 5.3578547 * x3**2 + 0.8356891 * x1 * x5 + 37.293239 * x1 - 40792.141
    return [f, u - 92, -u, v - 110, 90 - v, w - 25, 20 - w]


def g05(x: Array) -> list[Array]:
    x1, x2, x3, x4 = x
    return [
        3 * x1 + 1e-6 * x1**3 + 2 * x2 + 2e-6 / 3 * x2**3,
        x3 - x4 - 0.55,
        x4 - x3 - 0.55,
        1000 * (np.sin(-x3 - 0.25) + np.sin(-x4 - 0.25)) + 894.8 - x1,
        1000 * (np.sin(x3 - 0.25) + np.sin(x3 - x4 - 0.25)) + 894.8 - x2,
        1000 * (np.sin(x4 - 0.25) + np.sin(x4 - x3 - 0.25)) + 1294.8,
    ]


def g06(x: Array) -> list[Array]:
    x1, x2 = x
    return [
        (x1 - 10) ** 3 + (x2 - 20) ** 3,
        100 - (x1 - 5) ** 2 - (x2 - 5) ** 2,
        (x1 - 6) ** 2 + (x2 - 5) ** 2 - 82.81,
    ]


def g07(x: Array) -> list[Array]:
    x1, x2, x3, x4, x5, x6, x7, x8, x9, x10 = x
    weights, centre = np.array([[1, 4, 1, 2, 5, 7, 2, 1], [10, 5, 3, 1, 0, 11, 10, 7]])
    return [
        x1**2 + x2**2 + x1 * x2 - 14 * x1 - 16 * x2 + weights @ (x[2:] - centre[:, None]) ** 2 + 45,
        4 * x1 + 5 * x2 - 3 * x7 + 9 * x8 - 105,
        10 * x1 - 8 * x2 - 17 * x7 + 2 * x8,
        -8 * x1 + 2 * x2 + 5 * x9 - 2 * x10 - 12,
        3 * (x1 - 2) ** 2 + 4 * (x2 - 3) ** 2 + 2 * x3**2 - 7 * x4 - 120,
        5 * x1**2 + 8 * x2 + (x3 - 6) ** 2 - 2 * x4 - 40,
        x1**2 + 2 * (x2 - 2) ** 2 - 2 * x1 * x2 + 14 * x5 - 6 * x6,
        0.5 * (x1 - 8) ** 2 + 2 * (x2 - 4) ** 2 + 3 * x5**2 - x6 - 30,
        -3 * x1 + 6 * x2 + 12 * (x9 - 8) ** 2 - 7 * x10,
    ]


def g08(x: Array) -> list[Array]:
    x1, x2 = x
    f = np.sin(2 * np.pi * x1) ** 3 * np.sin(2 * np.pi * x2) / (x1**3 * (x1 + x2))
    return [f, x1**2 - x2 + 1, 1 - x1 + (x2 - 4) ** 2]


def g09(x: Array) -> list[Array]:
    x1, x2, x3, x4, x5, x6, x7 = x
    separate = (x1 - 10) ** 2 + 5 * (x2 - 12) ** 2 + x3**4 + 3 * (x4 - 11) ** 2 + 10 * x5**6
    return [
        separate + 7 * x6**2 + x7**4 - 4 * x6 * x7 - 10 * x6 - 8 * x7,
        2 * x1**2 + 3 * x2**4 + x3 + 4 * x4**2 + 5 * x5 - 127,
        7 * x1 + 3 * x2 + 10 * x3**2 + x4 - x5 - 282,
        23 * x1 + x2**2 + 6 * x6**2 - 8 * x7 - 196,
        4 * x1**2 + x2**2 - 3 * x1 * x2 + 2 * x3**2 + 5 * x6 - 11 * x7,
    ]


def g10(x: Array) -> list[Array]:
    x1, x2, x3, x4, x5, x6, x7, x8 = x
    return [
        x1 + x2 + x3,
        0.0025 * (x4 + x6) - 1,
        0.0025 * (x5 + x7 - x4) - 1,
        0.01 * (x8 - x5) - 1,
        833.33252 * x4 + 100 * x1 - x1 * x6 - 83333.333,
        1250 * (x5 - x4) + x2 * (x4 - x7),
        1250000 - 2500 * x5 + x3 * (x5 - x8),
    ]


def g11(x: Array) -> list[Array]:
    x1, x2 = x
    return [x1**2 + (x2 - 1) ** 2, x2 - x1**2]


def g12(x: Array) -> list[Array]:
    # A design must lie in one of 729 spheres on a grid, and the nearest centre is found by rounding.
    centre = np.clip(np.round(x), 1, 9)
    return [1 - ((x - 5) ** 2).sum(0) / 100, ((x - centre) ** 2).sum(0) - 0.0625]


def g13(x: Array) -> list[Array]:
    x1, x2, x3, x4, x5 = x
    return [np.exp(x.prod(0)), (x**2).sum(0) - 10, x2 * x3 - 5 * x4 * x5, x1**3 + x2**3 + 1]


def _case(
    formula: Callable[[Array], list[Array]],
    goal: str,
    bounds: list[tuple[float, float]],
    constraints: dict[str, str],
    optimum: float,
    at: Sequence[float],
) -> Case:
    variables = numbered([real(*pair) for pair in bounds])
    problem = {"variables": variables, "objectives": {"f": goal}, "constraints": constraints}
    return from_formula(formula.__name__, formula, problem, optimum, at)


# fmt: off
CASES = [
    _case(g01, "min", [(0, 1)] * 9 + [(0, 100)] * 3 + [(0, 1)], limits(9), -15, [1] * 9 + [3, 3, 3, 1]),
    _case(g02, "max", [(0, 10)] * 20, limits(2), 0.8036191041,
          [3.16246061572, 3.12833142813, 3.09479212989, 3.06145059523, 3.02792915886, 2.99382606702, 2.95866871765,
           2.92184227312, 0.49482511457, 0.48835711005, 0.48231642712, 0.47664475093, 0.47129550835, 0.46623099264,
           0.46142004984, 0.45683664767, 0.45245876903, 0.44826762242, 0.44424700959, 0.44038285956]),
    _case(g03, "max", [(0, 1)] * 10, limits(0, 1), 1.0005001, [0.316243577] * 10),
    _case(g04, "min", [(78, 102), (33, 45)] + [(27, 45)] * 3, limits(6), -30665.53867178,
          [78, 33, 29.9952560256816, 45, 36.7758129057882]),
    _case(g05, "min", [(0, 1200)] * 2 + [(-0.55, 0.55)] * 2, limits(2, 3), 5126.496714,
          [679.945148297029, 1026.06697600005, 0.11887636909441, -0.396233485215178]),
    _case(g06, "min", [(13, 100), (0, 100)], limits(2), -6961.81387558, [14.095, 0.84296078921548]),
    _case(g07, "min", [(-10, 10)] * 10, limits(8), 24.30620907,
          [2.17199634142692, 2.3636830416034, 8.77392573913157, 5.09598443745173, 0.990654756560493,
           1.43057392853463, 1.32164415364306, 9.82872576524495, 8.2800915887356, 8.3759266477347]),
    _case(g08, "max", [(0, 10)] * 2, limits(2), 0.0958250414, [1.22797135260753, 4.24537336612275]),
    _case(g09, "min", [(-10, 10)] * 7, limits(4), 680.63005737,
          [2.33049935147405, 1.95137236847115, -0.477541399510616, 4.36572624923626, -0.624486959100389,
           1.03813099410962, 1.59422667806715]),
    _case(g10, "min", [(100, 10000)] + [(1000, 10000)] * 2 + [(10, 1000)] * 5, limits(6), 7049.24802053,
          [579.306685017980, 1359.97067807936, 5109.97065743133, 182.017699630615, 295.601173702747,
           217.982300369385, 286.416525927869, 395.601173702747]),
    _case(g11, "min", [(-1, 1)] * 2, limits(0, 1), 0.7499, [-0.707036070037171, 0.500000004333607]),
    _case(g12, "max", [(0, 10)] * 3, limits(1), 1, [5, 5, 5]),
    _case(g13, "min", [(-2.3, 2.3)] * 2 + [(-3.2, 3.2)] * 3, limits(0, 3), 0.053941514,
          [-1.71714224003, 1.59572124049468, 1.8272502406271, -0.763659881912867, -0.76365986736498]),
]
# fmt: on
