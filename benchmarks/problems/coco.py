"""COCO's mixed-integer suites (Tušar, Brockhoff and Hansen, 2019): first instances, in 10 dimensions."""

import contextlib
import tempfile
from functools import partial
from typing import Any

import numpy as np

from benchmarks.problems.case import Array, Case, integer, minimise, numbered, real


def _case(suite: str, name: str, function: int) -> Case:
    import cocoex

    functions = cocoex.Suite(suite, "instances:1", f"dimensions:10 function_indices:{function}")
    source = functions.get_problem(0)
    whole, count = source.number_of_integer_variables, source.number_of_objectives
    bounds = list(zip(source.lower_bounds, source.upper_bounds, strict=True))
    variables = [integer(*pair) for pair in bounds[:whole]] + [real(*pair) for pair in bounds[whole:]]

    def evaluate(x: Array) -> tuple[Array, Array]:
        return np.array([source(row) for row in x]).reshape(len(x), count), np.empty((len(x), 0))

    problem = {"variables": numbered(variables), "objectives": minimise(count)}
    if count > 1:
        return Case(name, problem, evaluate)
    at = _best_point(source)
    return Case(name, problem, evaluate, float(source(at)), tuple(at.tolist()))


def _best_point(source: Any) -> Array:
    # COCO gives the optimum away only by writing this file into the working folder.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        source._best_parameter("print")
        return np.loadtxt("._bbob_problem_best_parameter.txt")


BUILDERS = {
    f"{short}-f{function:02}": partial(_case, f"bbob-{suite}", f"{short}-f{function:02}", function)
    for short, suite, functions in [
        ("mixint", "mixint", (2, 3, 7, 9, 12, 17, 20, 22)),
        ("biobj", "biobj-mixint", (2, 5, 8, 11, 20)),
    ]
    for function in functions
}
