import math

import pytest

from asktell import Optimizer, Problem, Real
from asktell.metrics import coverage, error_ratio, hypervolume, igd, spacing

FRONT = [[1, 3], [2, 2], [3, 1]]


def test_hypervolume_counts_each_part_once_and_nothing_past_the_reference():
    assert hypervolume([*FRONT, [3, 3], [9, 0]], [4, 4]) == 6
    assert hypervolume([[1, -3], [2, -2], [3, -1]], [4, -4], maximise=[False, True]) == 6
    assert hypervolume([], [4, 4]) == 0


def test_igd_measures_from_the_reference():
    assert igd([[0, 0]], [[3, 0], [0, 4]]) == 3.5
    assert igd([[0, 0]], [[3, 0], [0, 4]], p=2) == 2.5
    assert igd([[3, 0], [0, 4]], [[0, 0]]) == 3
    assert igd([], FRONT) == math.inf


def test_error_ratio_is_the_part_off_the_reference():
    assert error_ratio([[1, 3], [2, 2.05], [5, 5], [3, 1]], FRONT) == 0.5
    assert error_ratio([[1, 3], [2, 2.05], [5, 5], [3, 1]], FRONT, tolerance=0.1) == 0.25


def test_spacing_is_the_spread_of_nearest_distances():
    assert spacing(FRONT) == spacing([[1, 1]]) == 0
    assert spacing([[0, 4], [1, 3], [4, 0]]) == pytest.approx(math.sqrt(16 / 3))  # of 2, 2 and 6


def test_coverage_counts_equals_and_is_not_symmetric():
    other = [[1, 3], [2.5, 2.5], [4, 0], [5, 5]]
    assert coverage(FRONT, other) == 0.75
    assert coverage(other, FRONT) == pytest.approx(1 / 3)
    assert coverage(other, FRONT, maximise=True) == 1


def test_an_optimizers_front_is_taken_as_it_is():
    optimizer = Optimizer(Problem({"a": Real(1, 3)}, ["f", "g"]), algorithm="pso")
    for f, g in FRONT:
        optimizer.add({"a": f}, {"f": f, "g": g})
    assert hypervolume(optimizer.front(), [4, 4]) == 6


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: hypervolume(FRONT, [4, 4, 4]), "has 2 objectives"),
        (lambda: hypervolume(FRONT, [4, 4], maximise=["min", "max"]), "maximise must be"),
        (lambda: igd([[1, 2], [3]], FRONT), "all of one length"),
        (lambda: igd([1, 2], FRONT), "a row for each design"),
        (lambda: igd(FRONT, []), "is empty"),
        (lambda: spacing([[1, math.nan]]), "NaN"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
