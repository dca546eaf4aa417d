import itertools

import numpy as np
import pytest

from asktell import Binary, Choice, Integer, Optimizer, Problem, Real

VARIABLES = {
    "a": Integer(-2, 3),
    "b": Integer(0, 2),
    "on": Binary(),
    "bits": Binary(3),
    "queue": Choice(["fifo", "priority"]),
    "size": Choice([4, 0.5]),
}
DESIGNS = list(
    itertools.product(
        range(-2, 4), range(3), (0, 1), itertools.product((0, 1), repeat=3), ["fifo", "priority"], [4, 0.5]
    )
)


@pytest.mark.parametrize(
    ("rule", "meaning"),
    [
        ("a + 2 * b <= 3", lambda a, b, **_: a + 2 * b <= 3),
        ("0 < a < b + 1", lambda a, b, **_: 0 < a < b + 1),
        ("a - (b - 1) == -a ** 2", lambda a, b, **_: a - (b - 1) == -(a**2)),
        ("a != b and not on", lambda a, b, on, **_: a != b and not on),
        ("not (a > 0 or b >= 1)", lambda a, b, **_: not (a > 0 or b >= 1)),
        ("a / b < 1", lambda a, b, **_: b != 0 and a / b < 1),
        ("not a / b < 1", lambda a, b, **_: b != 0 and a / b >= 1),
        ("b == 0 or a / b < 1", lambda a, b, **_: b == 0 or a / b < 1),
        ("sqrt(a) ** 0 >= log(exp(b))", lambda a, b, **_: a >= 0 and b <= 1),
        ("sum(bits) == 2 and bits[0] >= bits[-1]", lambda bits, **_: sum(bits) == 2 and bits[0] >= bits[-1]),
        ("max(bits[1:]) + min(a, b) > abs(a - 2)", lambda a, b, bits, **_: max(bits[1:]) + min(a, b) > abs(a - 2)),
        ('queue == "fifo" or a * size >= 2', lambda a, queue, size, **_: queue == "fifo" or a * size >= 2),
        ("(queue != 'fifo') + (a in [1, 3]) == 1", lambda a, queue, **_: (queue != "fifo") + (a in [1, 3]) == 1),
        ("a > 0  # it's open\nand b > 0", lambda a, b, **_: a > 0 and b > 0),
        ("0.1 * a + 0.2 * b == 0.3", lambda a, b, **_: a + 2 * b == 3),
    ],
)
def test_exactly_the_designs_that_obey_a_rule_are_handed_out(rule, meaning):
    batch = Optimizer(Problem(VARIABLES, ["f"], rules=[rule]), seed=0, algorithm="pso").ask(5000)
    handed = [tuple({**c.values, "bits": tuple(c.values["bits"])}.values()) for c in batch]
    assert sorted(handed) == sorted(d for d in DESIGNS if meaning(**dict(zip(VARIABLES, d, strict=True))))


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ("a + bb <= 3", "'bb' is not a variable; did you mean 'b'"),
        ("a + b = 3", "write =="),
        ("a + b", "compares nothing"),
        ("a ^ 2 <= 3", r"write \*\*"),
        ("bits <= 2", r"sum\(bits\)"),
        ("bits[3] == 1", "0 to 2"),
        ("queue == 'FIFO'", "did you mean 'fifo'"),
        ("queue == fifo", 'in quotes: "fifo"'),
        ("queue == '#1'", "'#1' is not one of the choices"),
        ("queue <= 1", "holds texts"),
        ("open('x') == 1", "not a function"),
        ("a.real == 1", "may hold only"),
        ("abs(" * 60 + "a" + ")" * 60 + " <= 1", "levels of nesting"),
    ],
)
def test_a_wrong_rule_is_named_with_its_cause(rule, words):
    with pytest.raises(ValueError, match=f"rule .*{words}"):
        Problem(VARIABLES, ["f"], rules=[rule])


def reals(n):
    return {f"x{i}": Real(0, 1) for i in range(n)}


def total(n):
    return " + ".join(reals(n))


@pytest.mark.parametrize(
    ("variables", "rules", "holds"),
    [
        (reals(30), [f"{total(30)} <= 1"], lambda x: x.sum(axis=1) <= 1 + 1e-9),
        (reals(400), [f"{total(400)} == 3"], lambda x: np.isclose(x.sum(axis=1), 3, rtol=1e-9, atol=0)),
        (reals(3), ["x0 ** 2 + x1 ** 2 == 1", "x0 - x2 == 0"], lambda x: np.isclose(x[:, 2] ** 2 + x[:, 1] ** 2, 1)),
        ({"b": Binary(200)}, ["sum(b) == 3"], lambda x: x.sum(axis=1) == 3),
        (dict.fromkeys("abc", Integer(0, 10**6)), ["3 * a + 5 * b + 7 * c == 100000"], lambda x: x @ [3, 5, 7] == 1e5),
        ({"n": Integer(0, 9), "x": Real(0, 2)}, ["n + x == 7.3"], lambda x: np.isclose(x.sum(axis=1), 7.3)),
    ],
)
def test_rules_that_chance_never_meets_are_met(variables, rules, holds):
    x = Optimizer(Problem(variables, ["f"], rules=rules), seed=0, algorithm="pso").ask(50).x
    assert len(x) == (2 if "n" in variables else 50)
    assert holds(x).all()


@pytest.mark.parametrize("algorithm", ["auto", "pso"])
def test_repairs_onto_one_point_of_a_curved_equality_are_one_design(algorithm):
    problem = Problem({"s": Integer(1, 3), "x": Real(0, 10)}, ["f"], rules=["s * x == 9"])
    optimizer = Optimizer(problem, seed=1, budget=20, algorithm=algorithm)
    while not optimizer.done:
        optimizer.tell(-optimizer.ask().x[:, 1])
    assert sorted(run.values["s"] for run in optimizer.history()) == [1, 2, 3]
