"""Small inputs on which optimisers are known to go wrong."""

import math

import numpy as np
import pytest

from asktell import Binary, Integer, Optimizer, Problem, Real


@pytest.fixture(params=["auto", "pso"])
def solve(request):
    """Runs a model to the end. The swarm gets twenty times the budget, as it has no model to lead it."""

    def run(problem, model, budget):
        scaled = budget * (20 if request.param == "pso" else 1)
        optimizer = Optimizer(problem, seed=1, budget=scaled, algorithm=request.param)
        while not optimizer.done:
            for candidate in optimizer.ask():
                try:
                    optimizer.tell_outputs(candidate.id, model(**candidate.values))
                except ArithmeticError as error:
                    optimizer.tell_failure(candidate.id, error)
        return optimizer

    return run


def tried(optimizer, name):
    return [run.values[name] for run in optimizer.history()]


def test_equal_bounds_fix_a_variable(solve):
    problem = Problem({"n": Integer(4, 4), "r": Real(2.5, 2.5), "x": Real(-1, 1)}, ["f"])
    optimizer = solve(problem, lambda n, r, x: {"f": (x - 0.3) ** 2}, 30)
    assert (set(tried(optimizer, "n")), set(tried(optimizer, "r"))) == ({4}, {2.5})
    assert optimizer.best().values["x"] == pytest.approx(0.3, abs=0.01)


def test_a_problem_with_every_variable_fixed_is_run_once(solve):
    optimizer = solve(Problem({"r": Real(2.5, 2.5, log=True)}, ["f"]), lambda r: {"f": r}, 30)
    assert (tried(optimizer, "r"), optimizer.status()["reason"]) == ([2.5], "exhausted")


@pytest.mark.parametrize(("goal", "bound"), [("min", 1e-6), ("max", 0.3)])
def test_a_log_scale_reaches_its_bounds_and_stays_inside(solve, goal, bound):
    optimizer = solve(Problem({"x": Real(1e-6, 0.3, log=True)}, {"f": goal}), lambda x: {"f": math.log(x)}, 30)
    assert all(1e-6 <= x <= 0.3 for x in tried(optimizer, "x"))
    assert optimizer.best().values["x"] == bound


def test_a_step_gives_round_values(solve):
    optimizer = solve(Problem({"x": Real(0, 5000, step=0.1)}, ["f"]), lambda x: {"f": abs(x - 4000)}, 30)
    optimizer.add({"x": 4095.1}, {"f": 95.1})
    assert tried(optimizer, "x")[-1] == 4095.1
    assert all(len(repr(x).partition(".")[2]) == 1 for x in tried(optimizer, "x"))
    with pytest.raises(ValueError, match=r"steps of 0\.1"):
        optimizer.add({"x": 4095.15})


def test_twelve_designs_are_run_once_each(solve):
    optimizer = solve(Problem({"n": Integer(0, 2), "b": Binary(2)}, ["f"]), lambda n, b: {"f": n}, 100)
    assert len({str(run.values) for run in optimizer.history()}) == optimizer.status()["runs"] == 12
    assert optimizer.status()["reason"] == "exhausted"


def test_a_constrained_bit_stays_off(solve):
    problem = Problem({"b": Binary(3)}, {"f": "max"}, ["third"])
    assert solve(problem, lambda b: {"f": sum(b), "third": b[2]}, 100).best().values == {"b": [1, 1, 0]}


@pytest.mark.parametrize(("limit", "best"), [(">= 5", {"n": 5}), (">= 10", None)])
def test_the_best_is_feasible_or_none(solve, limit, best):
    optimizer = solve(Problem({"n": Integer(0, 9)}, ["f"], {"g": limit}), lambda n: {"f": n, "g": n}, 100)
    assert getattr(optimizer.best(), "values", None) == best


def test_the_search_goes_on_after_thirty_failures(solve):
    calls = iter(range(10**6))

    def model(x, y):
        call = next(calls)
        if call < 15:
            raise ArithmeticError("diverged")
        return {"f": math.nan if call < 30 else (x - 1) ** 2 + (y + 2) ** 2}

    optimizer = solve(Problem({"x": Real(-5, 5), "y": Real(-5, 5)}, ["f"]), model, 100)
    assert [run.error for run in optimizer.history()[:31]] == [
        *["ArithmeticError: diverged"] * 15,
        *["f is NaN"] * 15,
        None,
    ]
    assert optimizer.best().objectives["f"] < 1e-3


def test_a_flat_model_gives_the_same_runs_twice(solve):
    problem = Problem({"x": Real(0, 1), "n": Integer(0, 5)}, ["f", "g"], ["h"])
    first, second = (solve(problem, lambda x, n: {"f": 7, "g": 7, "h": 0}, 30).history() for _ in range(2))
    assert first == second
    assert len({str(run.values) for run in first}) == len(first)


def test_a_ragged_tell_names_its_row_and_takes_nothing():
    optimizer = Optimizer(Problem({"x": Real(0, 1)}, ["f", "g"]), seed=1)
    optimizer.ask(5)
    with pytest.raises(ValueError, match=r"result 4 of 5 \(id 3\) has 3 values; expected 2 \(f, g\)"):
        optimizer.tell([[1, 2], [1, 2], [1, 2], [1, 2, 3], [1, 2]])
    assert (len(optimizer.pending()), optimizer.history()) == (5, [])


def test_integers_that_must_sum_to_ten(solve):
    goal = dict(zip("abcdeg", [0, 1, 2, 3, 4, 0], strict=True))
    problem = Problem(dict.fromkeys(goal, Integer(0, 10)), ["f"], rules=["a + b + c + d + e + g == 10"])
    optimizer = solve(problem, lambda **x: {"f": sum((x[name] - goal[name]) ** 2 for name in goal)}, 50)
    assert {sum(run.values.values()) for run in optimizer.history()} == {10}
    assert optimizer.best().values == goal


def test_reals_that_must_sum_to_at_most_one(solve):
    problem = Problem(dict.fromkeys("abcd", Real(0, 1)), ["f"], rules=["a + b + c + d <= 1"])
    optimizer = solve(problem, lambda **x: {"f": sum((value - 0.4) ** 2 for value in x.values())}, 80)
    assert max(sum(run.values.values()) for run in optimizer.history()) <= 1 + 1e-9
    assert np.allclose(optimizer.best().x, 0.25, atol=0.01)


@pytest.mark.parametrize("variable", [Real(0, 1), Integer(0, 1)])
def test_a_rule_that_nothing_obeys_is_named(variable):
    problem = Problem({"a": variable, "b": variable}, ["f"], rules=["a <= b", "a + b >= 3"])
    with pytest.raises(ValueError, match=r"obeys the rule 'a \+ b >= 3'$"):
        Optimizer(problem)
