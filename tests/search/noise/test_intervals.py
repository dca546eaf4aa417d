import numpy as np
import pytest
from scipy import stats

from asktell.search.noise.evidence import RISK, risk
from asktell.search.noise.intervals import Sample, t_quantile


@pytest.mark.parametrize("tail", [0.025, 0.004, 1e-5])
def test_t_quantiles_are_scipys(tail):
    for freedom in (1, 2, 3, 4, 9, 30, 299, 301, 5000):
        assert t_quantile(tail, freedom) == pytest.approx(stats.t.isf(tail, freedom), rel=1e-5)


def test_moments_are_scipys():
    table = np.random.default_rng(0).exponential(size=(30, 3))
    sample = Sample.of(table)
    assert sample.mean == pytest.approx(table.mean(axis=0))
    assert sample.deviation == pytest.approx(table.std(axis=0, ddof=1))
    assert sample.skew == pytest.approx(stats.skew(table, bias=False))


def test_without_skew_the_interval_is_students():
    values = np.array([1.0, 2, 3, 4, 5])
    expected = stats.t.interval(0.95, 4, 3, stats.sem(values))
    assert np.ravel(Sample.of(values[:, None]).bounds()) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("sign", [1, -1])
def test_skewed_noise_is_covered_where_a_t_interval_falls_short(sign):
    table = sign * np.random.default_rng(1).exponential(size=(30, 20_000))
    low, high = Sample.of(table).bounds()
    plain = np.abs(table.mean(axis=0) - sign) <= stats.t.isf(0.025, 29) * stats.sem(table)
    assert plain.mean() < 0.935
    assert 0.945 < ((low <= sign) & (sign <= high)).mean() < 0.97


def test_an_output_that_does_not_vary_is_exact_to_the_last_digit():
    sample = Sample.of(np.array([[0.1, 0.3, 1e300]] * 6 + [[0.1, 0.1 + 0.2, 1e300]]))
    assert sample.mean.tolist() == [0.1, 0.3, 1e300]
    assert np.array_equal(sample.bounds(), [sample.mean, sample.mean])


def test_the_risks_of_any_number_of_trials_add_up_to_one_in_twenty():
    assert risk(0) == 0.025
    assert 0.999 * RISK < sum(map(risk, range(10_000))) < RISK == 0.05
