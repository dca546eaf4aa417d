"""Six of Tanabe and Ishibuchi's real-world problems (2020), computed by jMetalPy."""

from functools import partial

import numpy as np

from benchmarks.problems.case import Array, Case, integer, minimise, numbered, real


def _case(name: str) -> Case:
    from jmetal.problem.multiobjective import re as problems

    source = getattr(problems, name.upper())()
    count = source.number_of_objectives()
    variables = [real(*pair) for pair in zip(source.lower_bound, source.upper_bound, strict=True)]
    units = np.ones(len(variables))
    if name == "re22":
        # The beam's width divides, so the published bound of zero cannot be evaluated.
        variables[1] = real(0.01, 20)
    if name == "re23":
        # The plates are 1 to 100 sixteenths thick. jMetalPy reads those bounds as inches, which cuts off the front.
        variables[:2] = integer(1, 100), integer(1, 100)
        units[:2] = 1 / 16
    solution = source.create_solution()

    def objectives(row: list[float]) -> list[float]:
        solution.variables = row
        return list(source.evaluate(solution).objectives)

    def evaluate(x: Array) -> tuple[Array, Array]:
        return np.array([objectives(row) for row in (x * units).tolist()]).reshape(len(x), count), np.empty((len(x), 0))

    return Case(name, {"variables": numbered(variables), "objectives": minimise(count)}, evaluate)


BUILDERS = {name: partial(_case, name) for name in ("re22", "re23", "re24", "re31", "re32", "re34")}
