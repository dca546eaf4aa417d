"""Results told in the containers that users keep them in."""

import dataclasses
import enum
from collections import namedtuple

import numpy as np
import pandas as pd
import pytest

from asktell import AsktellError, Optimizer, Problem, Real

PROBLEM = Problem({"x": Real(0, 1)}, {"cost": "min", "served": "max"}, ["wait", "heat"])
LONE = Problem({"x": Real(0, 1)}, ["f"])
Swapped = namedtuple("Swapped", "served cost")


def asked(problem, n=2):
    optimizer = Optimizer(problem, seed=1, algorithm="pso")
    optimizer.ask(n)
    return optimizer


def told(optimizer):
    return [(run.id, run.error or [*run.objectives.values(), *run.violations]) for run in optimizer.history()]


@pytest.mark.parametrize(
    "objectives",
    [
        pd.DataFrame({"served": [2, 6], "cost": [1, 5]}),
        pd.DataFrame([[1, 2], [5, 6]]),
        [Swapped(2, 1), Swapped(6, 5)],
        pd.DataFrame({"served": [2, 6], "cost": [1, 5]}).itertuples(index=False),
        zip([1, 5], [2, 6], strict=True),
    ],
)
def test_columns_with_the_right_names_are_read_by_name(objectives):
    optimizer = asked(PROBLEM)
    optimizer.tell(objectives, pd.DataFrame({"heat": [4, 8], "wait": [3, 7]}))
    assert told(optimizer) == [(0, [1, 2, 3, 4]), (1, [5, 6, 7, 8])]


@pytest.mark.parametrize("row", [pd.Series({"served": 2, "cost": 1}), Swapped(2, 1)])
def test_so_are_the_cells_of_one_row(row):
    optimizer = asked(PROBLEM, 1)
    optimizer.tell(row, [3, 4])
    assert told(optimizer) == [(0, [1, 2, 3, 4])]


def test_one_column_does_not_stand_for_two_limits():
    optimizer = asked(Problem({"x": Real(0, 1)}, ["f"], {"load": [">= 1", "<= 2"]}))
    with pytest.raises(AsktellError, match="expected 2"):
        optimizer.tell([1, 2], pd.DataFrame({"load": [0, 0]}))


@pytest.mark.parametrize("values", [np.ma.array([1.0, 0.0], mask=[0, 1]), [1, pd.NA], {0: 1, 1: None}.values()])
def test_a_value_marked_as_missing_is_a_failure(values):
    optimizer = asked(LONE)
    optimizer.tell(values)
    assert told(optimizer) == [(0, [1]), (1, "f is NaN")]


@pytest.mark.parametrize("ids", [pd.Series([1, 0]), pd.Index([1, 0]), {1: 0, 0: 0}.keys(), iter([1, 0])])
def test_ids_come_in_anything_with_an_order(ids):
    optimizer = asked(LONE)
    optimizer.tell([7, 8], ids=ids)
    assert told(optimizer) == [(1, [7]), (0, [8])]


@pytest.mark.parametrize(
    "outputs",
    [pd.Series({"f": 3}), namedtuple("N", "f")(3), dataclasses.make_dataclass("D", ["f"])(3), {"f": np.array([[3]])}],
)
def test_outputs_and_designs_come_as_a_simulator_may_return_them(outputs):
    optimizer = asked(LONE)
    optimizer.tell_outputs(0, outputs)
    optimizer.add(pd.Series({"x": 0.5}), outputs)
    assert told(optimizer) == [(0, [3]), (2, [3])]


def test_extra_outputs_keep_their_values():
    optimizer, mode = asked(LONE), enum.Enum("Mode", {"CALM": "calm"}, type=str).CALM
    optimizer.tell_outputs(0, {"f": 1, "trace": pd.Series(range(100)), "mode": mode})
    assert optimizer.history()[0].outputs == {"f": 1, "trace": list(range(100)), "mode": "calm"}


def test_tell_with_the_arguments_of_tell_outputs_names_it():
    with pytest.raises(AsktellError, match="tell_outputs"):
        asked(LONE).tell(0, {"f": 1})


@pytest.mark.parametrize(("reason", "text"), [(TimeoutError(), "TimeoutError"), (np.array([1, 2]), "[1, 2]")])
def test_any_reason_is_kept(reason, text):
    optimizer = asked(LONE)
    optimizer.tell_failure(0, reason)
    assert told(optimizer) == [(0, text)]
