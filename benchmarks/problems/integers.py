"""The integer problems on which Brea counts the simplex's runs. The slides give no bounds, so these are wide."""

from benchmarks.problems.case import Array, Case, from_formula, integer, minimise, numbered


def sum_of_squares(size: int, bound: int = 100) -> Case:
    problem = {"variables": numbered([integer(-bound, bound)] * size), "objectives": minimise(1)}
    return from_formula(f"squares-{size}", lambda x: [(x**2).sum(0)], problem, 0, [0] * size)


def rosenbrock(size: int, bound: int = 100) -> Case:
    def formula(x: Array) -> list[Array]:
        return [(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum(0)]

    problem = {"variables": numbered([integer(-bound, bound)] * size), "objectives": minimise(1)}
    return from_formula(f"rosenbrock-{size}", formula, problem, 0, [1] * size)


CASES = [*map(sum_of_squares, (2, 5, 16)), *map(rosenbrock, (2, 6, 10, 16))]
