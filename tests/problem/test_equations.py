import copy
import math

import numpy as np
import pytest

from asktell import Binary, Choice, Client, Integer, Optimizer, Problem, Real, Study
from asktell.errors import ConflictError, InputError, TooLargeError
from asktell.problem import limits
from asktell.service import Server

VARIABLES = {"a": Real(0, 9), "y": Real(0, 2), "z": Real(-10, 10)}
TEXT = ["y ** 2 == a - 3", "z == 2 * y - 1"]


def function(values):
    return [values["y"] ** 2 - values["a"] + 3, values["z"] - 2 * values["y"] + 1]


def problem(equations=TEXT, variables=VARIABLES, computed=("y", "z"), **more):
    return Problem(variables, ["cost"], computed=computed, equations=equations, **more)


def ask(problem, n=12):
    return [c.values for c in Optimizer(problem, seed=1, algorithm="pso").ask(n)]


either = pytest.mark.parametrize("equations", [TEXT, function], ids=["text", "function"])


@either
def test_a_move_with_no_solution_or_one_out_of_bounds_is_brought_back_by_its_miss(equations):
    space = problem(equations)._space
    x, gaps = space.settle(np.array([[4, 0.3, 0], [8.5, 1, 0], [2.5, 1, 0]]), np.random.default_rng(0))
    assert not gaps.any()
    assert x[0].tolist() == [4, 1, 1]
    assert x[1] == pytest.approx([7, 2, 3])
    assert 3 <= x[2, 0] < 4 and x[2, 1] ** 2 == pytest.approx(x[2, 0] - 3, abs=1e-9)


@either
def test_rules_may_read_computed_variables(equations):
    designs = ask(problem(equations, rules=["2.5 <= z <= 2.6", "a <= 6.2"]))
    assert len(designs) == 12
    for design in designs:
        assert 2.5 - 1e-8 <= design["z"] <= 2.6 and design["a"] <= 6.2 + 1e-8
        assert function(design) == pytest.approx([0, 0], abs=1e-9)


def test_a_root_is_the_same_to_the_last_digit_from_every_guess():
    x = np.random.default_rng(0).uniform([5.3, 0.1, -10], [5.3, 2, 10], (30, 3))
    assert len(np.unique(problem()._space.equations.solve(x), axis=0)) == 1


def test_the_guess_picks_the_root():
    space = problem(variables=VARIABLES | {"y": Real(-2, 2)})._space
    assert space.equations.solve(np.array([[4, 0.5, 0], [4, -0.5, 0]]))[:, 1].tolist() == [1, -1]


def test_a_solution_a_hair_outside_a_bound_is_put_on_it():
    assert problem()._encode({"a": 7 + 1e-9})[1] == 2
    with pytest.raises(InputError, match=r"give y = 2\.00000025 for this design, outside the bounds"):
        problem()._encode({"a": 7 + 1e-6})


@pytest.mark.parametrize(
    ("equation", "y", "expected"),
    [
        ("y == a * sum(bits) + size", Real(0, 99), lambda a, bits, size, **_: a * sum(bits) + size),
        ("max(y, bits) == 2 + a * (mode == 'hot')", Real(0, 9), lambda a, mode, **_: 2 + a * (mode == "hot")),
        ("y * (1 + (y > 0)) == a", Real(-9, 9), lambda a, **_: a / 2),
        ("log(y) == -sqrt(a)", Real(0, 1), lambda a, **_: math.exp(-math.sqrt(a))),
        ("y * y == 1e-22 * a", Real(1e-14, 1, log=True), lambda a, **_: 1e-11 * math.sqrt(a)),
        ("1e12 * exp(-y) == 1e12 / (1 + a)", Real(0, 9), lambda a, **_: math.log(1 + a)),
        ("1e-15 * y ** 3 == 1e-15 * a", Real(0, 9), lambda a, **_: a ** (1 / 3)),
        ("y ** 2 == a", Real(0, 1e6), lambda a, **_: math.sqrt(a)),
        (lambda v: math.log(v["y"]) + v["bits"][1], Real(0, 1), lambda bits, **_: math.exp(-bits[1])),
    ],
)
def test_equations_of_every_form_and_scale_are_solved(equation, y, expected):
    variables = {"a": Real(1, 2), "bits": Binary(2), "y": y, "size": Choice([3, 7]), "mode": Choice(["hot", "cold"])}
    designs = ask(problem(equation, variables, "y"), 6)
    assert [d["y"] for d in designs] == pytest.approx([expected(**d) for d in designs], rel=1e-9, abs=0)
    assert len(designs) == 6


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"equations": TEXT[:1]}, "there is 1 for 2"),
        ({"equations": None}, "there are 0 for 2"),
        ({"equations": lambda v: [0, 0, 0]}, "there are 3 for 2"),
        ({"computed": None}, "equations need computed"),
        ({"computed": ["y", "zz"]}, "did you mean 'z'"),
        ({"computed": ["y", "y"]}, "listed twice"),
        ({"computed": ["y", ["z"]]}, "is not a variable"),
        ({"variables": VARIABLES | {"z": Integer(0, 3)}}, "'z' must be a real with no step"),
        ({"equations": ["y <= a", TEXT[1]]}, "an inequality belongs in the rules"),
        ({"equations": ["y = a", TEXT[1]]}, "write == for equality"),
        ({"equations": ["a == 3", TEXT[1]]}, "holds no computed variable"),
        ({"equations": ["y == a", "y == 2 * a"]}, "'z': it is in none of them"),
        ({"equations": ["y == a.real", TEXT[1]]}, "may hold only numbers"),
        ({"equations": [3, TEXT[1]]}, "must be text"),
    ],
)
def test_a_wrong_system_is_refused_with_its_cause(changes, message):
    with pytest.raises(InputError, match=message):
        problem(**changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"equations": ["y ** 2 == -1 - a", TEXT[1]]}, r"no solution of the equations for \['y', 'z'\]"),
        ({"equations": ["1 / (y - 1) == 0", TEXT[1]]}, "no solution of the equations"),
        ({"equations": ["exp(-y) == 0", TEXT[1]]}, "no solution of the equations for"),
        ({"equations": ["(y > 1) == 0.5", TEXT[1]]}, "no solution of the equations"),
        ({"equations": ["y == a + 5", TEXT[1]]}, "the nearest has y = 5"),
        ({"rules": ["z >= 4"]}, "no solution of the equations was found"),
        ({"equations": lambda v: [v["typo"], 0]}, "last failed with KeyError: 'typo'"),
        ({"equations": lambda v: [v["y"] == 1, v["z"] == 1]}, "left side minus right"),
    ],
)
def test_a_system_that_is_never_solved_is_an_error(changes, message, monkeypatch):
    monkeypatch.setattr(limits, "SOLVING", 200_000)
    with pytest.raises(InputError, match=message):
        ask(problem(**changes))


def test_a_system_that_takes_most_of_the_allowance_is_still_solved(monkeypatch):
    monkeypatch.setattr(limits, "SOLVING", 5000)
    (design,) = ask(problem())
    assert function(design) == pytest.approx([0, 0], abs=1e-9)


def test_the_work_of_one_call_is_bounded(monkeypatch):
    monkeypatch.setattr(limits, "SOLVING", 100_000)
    costly = problem()
    assert 0 < len(ask(costly, 100_000)) < 100
    names = [f"y{i}" for i in range(100)]
    with pytest.raises(TooLargeError, match="operations times unknowns"):
        problem([" + ".join(names) + " == 1"] * 100, dict.fromkeys(names, Real(0, 1)), names)


@either
def test_add_and_start_solve_what_is_left_out_or_rounded(equations):
    optimizer = Optimizer(problem(equations), algorithm="pso", start={"a": 4})
    optimizer.add({"a": 5, "y": 1.414, "z": None})
    optimizer.add({"a": 7, "y": 2, "z": 3}, {"cost": 1})
    assert optimizer.ask(2).x == pytest.approx(np.array([[4, 1, 1], [5, 2**0.5, 8**0.5 - 1]]), rel=1e-14)
    with pytest.raises(InputError, match=r"give y = 1 and not 1\.2"):
        optimizer.add({"a": 4, "y": 1.2, "z": 1}, {"cost": 0})
    with pytest.raises(InputError, match="no solution"):
        optimizer.add({"a": 1})
    assert [run.values for run in optimizer.history()] == [{"a": 7, "y": 2, "z": 3}]


@either
def test_a_problem_can_be_copied_and_compared(equations):
    assert copy.deepcopy(problem(equations)) == problem(equations) != problem(TEXT[::-1])


def test_text_travels_as_plain_data():
    assert Problem.from_dict(problem().to_dict()) == problem()
    with pytest.raises(InputError, match="cannot be sent"):
        problem(function).to_dict()
    with pytest.raises(InputError, match="equations must be a list"):
        Problem.from_dict(problem(function)._stored())


def test_text_works_over_the_wire_and_a_function_is_refused(tmp_path):
    with Server({}, bind="tcp://127.0.0.1:*", folder=tmp_path) as server:
        with Client(server.endpoint, "plant", problem(), seed=1, algorithm="pso") as client:
            assert [c.values for c in client.ask(12)] == ask(problem())
        with pytest.raises(InputError, match="cannot be sent"):
            Client(server.endpoint, "other", problem(function))


def test_a_study_needs_its_function_again_and_notices_another(tmp_path):
    path = tmp_path / "plant.db"
    with Study(path, problem(function), seed=1, algorithm="pso") as study:
        study.tell(study.ask(3).x[:, 0])
    with pytest.raises(InputError, match="function"):
        Study(path)
    with pytest.raises(ConflictError):
        Study(path, problem(lambda v: np.add(function(v), 0.1)))
    with Study(path, problem(lambda v: function(v))) as study:
        assert function(study.ask(1)[0].values) == pytest.approx([0, 0], abs=1e-9)
