import itertools
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from asktell import Optimizer, Problem
from benchmarks import problems
from benchmarks.problems import bundled, coco, constrained, design, flowsheets, fronts, integers, mixed, real_world
from benchmarks.problems.case import bits, choice, integer
from benchmarks.problems.layout import by_name, columns
from benchmarks.problems.rules import residuals, rule_violations

SOLVED = [*constrained.CASES, *design.CASES, *integers.CASES, *flowsheets.CASES, *mixed.CASES[:2]]
PLAIN = [*SOLVED, *fronts.CASES, *mixed.CASES[2:]]


def each(cases):
    return pytest.mark.parametrize("case", cases, ids=lambda case: case.name)


def designs(case, count):
    low, high, step = np.array([(c.low, c.high, c.step) for c in columns(case.problem)]).T
    x = np.random.default_rng(0).uniform(low, high, (count, len(low)))
    return np.where(step > 0, np.round(x), x)


def excess(case, x):
    violations = case.evaluate(x)[1]
    violations = np.where(case.equalities, np.abs(violations) - case.tolerance, violations)
    return np.hstack([violations, rule_violations(case.problem, x)]).max(axis=1, initial=0)


@each(SOLVED)
def test_the_published_optimum_is_feasible_and_gives_the_published_value(case):
    x = np.array([case.at])
    for value, column in zip(case.at, columns(case.problem), strict=True):
        assert column.low <= value <= column.high
        assert not column.step or value == round(value)
    # The points lie on their active constraints, and are written with a finite count of figures.
    assert excess(case, x)[0] <= 1e-8
    assert case.evaluate(x)[0].item() == pytest.approx(case.optimum, rel=2e-6, abs=0)


@each(SOLVED)
def test_no_random_or_nearby_design_beats_the_optimum(case):
    far = designs(case, 20_000)
    share = 10 ** np.random.default_rng(1).uniform(-5, 0, (len(far), 1))
    near = case.at + share * (far - case.at)
    x = np.vstack([far, np.where([c.step > 0 for c in columns(case.problem)], np.round(near), near)])
    if "equations" in case.problem:
        case = problems.get(f"{case.name}-equalities")
    gain = (case.optimum - case.evaluate(x)[0][:, 0]) * case.signs[0]
    # The flowsheets' optima are the exact ones, which the tolerance of an equality lets a design pass a little.
    margin = 2e-3 if case.name.endswith("equalities") else 1e-7
    assert gain[excess(case, x) <= 0].max(initial=0) <= margin * abs(case.optimum)


@each([case for case in flowsheets.CASES if "equations" in case.problem])
def test_the_equations_hold_at_the_optimum_and_match_the_computed_variables(case):
    assert len(case.problem["equations"]) == len(case.problem["computed"])
    values = by_name(case.problem, np.array([case.at]))
    assert np.abs(residuals(case.problem["equations"], values)).max() < 1e-5


@each([*PLAIN, *map(problems.get, bundled.BUILDERS)])
def test_rows_are_evaluated_independently_in_the_declared_shape(case):
    x = designs(case, 3)
    objectives, violations = case.evaluate(x)
    assert objectives.shape == (3, len(case.problem["objectives"]))
    assert violations.shape == (3, len(case.equalities))
    np.testing.assert_allclose(np.hstack(case.evaluate(x[1:2]))[0], np.r_[objectives[1], violations[1]], rtol=1e-9)


def test_the_knapsack_optimum_by_dynamic_programming():
    best = np.zeros(mixed.CAPACITY + 1)
    for weight, value in zip(mixed.WEIGHTS.astype(int), mixed.VALUES, strict=True):
        best[weight:] = np.maximum(best[weight:], best[:-weight] + value)
    assert best[-1] == problems.get("knapsack").optimum


def test_the_process_optimum_by_enumeration():
    case = problems.get("process")
    levels = [[1.0] if not c.step else range(int(c.low), int(c.high) + 1) for c in columns(case.problem)]
    x = np.array(list(itertools.product(*levels)))
    x = x[excess(case, x) <= 0]
    # The cost is c + a t + b / t in each real, so three values give a and b, and the least is at sqrt(b / a).
    sizes = np.array([1.0, 2.0, 4.0])
    for column in (3, 4):
        costs = []
        for size in sizes:
            x[:, column] = size
            costs.append(case.evaluate(x)[0][:, 0])
        _, a, b = np.linalg.solve(np.column_stack([np.ones(3), sizes, 1 / sizes]), costs)
        x[:, column] = np.sqrt(b / a)
    assert case.evaluate(x)[0].min() == pytest.approx(case.optimum, rel=1e-10)


@pytest.mark.parametrize(
    ("name", "x", "expected"),
    [
        ("zdt1", [0.25] + [0] * 29, [0.25, 0.5]),
        ("zdt1", [0.1] + [1] * 29, [0.1, 9]),
        ("zdt2", [0.5] + [0] * 29, [0.5, 0.75]),
        ("zdt3", [0.25] + [0] * 29, [0.25, 0.25]),
        ("zdt4", [0.8, 0.5] + [0] * 8, [0.8, 0.25]),
        ("zdt6", [0.25] + [0] * 9, [1 - 1 / np.e, 1 - (1 - 1 / np.e) ** 2]),
        ("kursawe", [0, 0, 1], [-10 - 10 * np.exp(-0.2), 1 + 5 * np.sin(1)]),
        ("viennet", [0, 0], [0, 17 + 1 / 27, -0.1]),
        ("binh-korn", [5, 3], [136, 4, -16, -37.3]),
        ("srinivas", [-2.5, 5], [38.25, -38.5, -193.75, -7.5]),
        ("tanaka", [1, 1], [1, 1, -0.9, 0]),
        ("schaffer1", [3], [9, 1]),
        ("schaffer2", [3.5], [0.5, 2.25]),
    ],
)
def test_problems_with_several_objectives_at_points_with_known_values(name, x, expected):
    np.testing.assert_allclose(np.hstack(problems.get(name).evaluate(np.array([x])))[0], expected, atol=1e-12)


@pytest.mark.parametrize(
    ("rule", "holds"),
    [
        ("n + 2 * b[1] <= 5", [True, False]),
        ("sum(b) >= 2", [False, True]),
        ("3 < n <= 4", [False, True]),
        ("n / 10 == 0.1 * 3", [True, False]),
        ('c == "x" or n > 9', [True, False]),
        ('not c != "y" and max(n, 2) ** 2 >= 16', [False, True]),
    ],
)
def test_rules_as_constraints(rule, holds):
    problem = {"variables": {"n": integer(0, 9), "b": bits(2), "c": choice("x", "y")}, "rules": [rule]}
    assert (rule_violations(problem, np.array([[3.0, 1, 0, 0], [4, 1, 1, 1]]))[:, 0] <= 0).tolist() == holds


def test_a_simulator_case_reports_its_model_and_measures_a_lower_limit_from_below():
    from simulators.depots.model import simulate

    opened = [1, 0, 0, 1] * 5
    outputs = simulate(open=opened, reorder=1.5, batch=6.0, hub=120, seed=bundled.SEED)
    case = problems.get("depots")
    objectives, violations = case.evaluate(np.array([[*opened, 1.5, 6, 120]]))
    assert objectives.tolist() == [[outputs["cost"], outputs["fill"]]]
    assert violations.item() == float(case.problem["constraints"]["fill"].split()[1]) - outputs["fill"]


def test_importing_the_problems_needs_no_benchmark_library():
    code = "import sys, benchmarks.problems; sys.exit(bool({'cocoex', 'jmetal', 'scipy'} & set(sys.modules)))"
    subprocess.run([sys.executable, "-c", code], check=True, cwd=Path(__file__).parents[2])


@pytest.mark.parametrize("name", [name for name in coco.BUILDERS if name.startswith("mixint")])
def test_coco_optima_are_below_random_designs(name):
    pytest.importorskip("cocoex")
    case = problems.get(name)
    assert case.evaluate(designs(case, 2000))[0].min() > case.optimum


def test_re23_is_the_pressure_vessel_in_sixteenths():
    pytest.importorskip("jmetal")
    vessel = problems.get("vessel-sixteenths")
    radius, length, shell, head = vessel.at
    cost, violation = real_world.BUILDERS["re23"]().evaluate(np.array([[shell, head, radius, length]]))[0][0]
    assert (cost, violation) == pytest.approx((vessel.optimum, 0), abs=1e-5)


@each([case for case in [*PLAIN, *map(problems.get, bundled.BUILDERS)] if "equations" not in case.problem])
def test_asktell_takes_the_problem_and_lays_designs_out_the_same_way(case):
    optimizer = Optimizer(Problem.from_dict(case.problem), seed=0, budget=2, algorithm="pso")
    batch = optimizer.ask(2)
    for name, values in by_name(case.problem, batch.x).items():
        assert values.T.tolist() == [candidate.values[name] for candidate in batch]
    assert (rule_violations(case.problem, batch.x) <= 0).all()
    optimizer.tell(*case.evaluate(batch.x))
    assert optimizer.status()["runs"] == 2
