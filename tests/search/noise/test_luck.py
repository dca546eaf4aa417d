import numpy as np
import pytest

from asktell.search.noise.luck import Runs, levels
from asktell.search.noise.repeats import _next_runs


def test_a_design_with_few_seeds_is_corrected_by_its_neighbours():
    rng = np.random.default_rng(0)
    truth, counts = np.array([1.0, 1.2, 0.9, 1.1]), [200, 30, 20, 2]
    luck = np.r_[-2, -2, rng.standard_normal(198)]
    design, seed = np.repeat(np.arange(4), counts), np.concatenate([np.arange(n) for n in counts])
    y = truth[design] + luck[seed] + 0.05 * rng.standard_normal(len(seed))
    found = levels(Runs(design, seed, y), 0.1 * (1 - np.eye(4)))
    assert y[design == 3].mean() < -0.5
    assert found.values - found.values[0] == pytest.approx(truth - truth[0], abs=0.1)
    assert found.likeness.min() > 0.9


def test_designs_that_share_no_luck_keep_their_own_means():
    rng = np.random.default_rng(0)
    counts = [60, 50, 40, 30]
    design, seed = np.repeat(np.arange(4), counts), np.concatenate([np.arange(n) for n in counts])
    y = design + rng.standard_normal(len(seed))
    found = levels(Runs(design, seed, y), 1 - np.eye(4))
    assert found.values == pytest.approx(np.bincount(design, y) / counts, abs=0.03)


def test_a_next_run_is_measured_against_those_that_had_its_seed():
    likeness = 0.8 * np.exp(-np.abs(np.subtract.outer(*[np.arange(4.0)] * 2)) / 3) + 0.2 * np.eye(4)
    seeds = np.array([2, 9, 2, 5])
    contrasts, novelty = _next_runs(likeness, seeds)
    for design in range(4):
        ahead = np.flatnonzero(seeds > seeds[design])
        weights = np.linalg.solve(likeness[np.ix_(ahead, ahead)], likeness[ahead, design])
        expected = np.eye(4)[design]
        expected[ahead] -= weights
        assert contrasts[:, design] == pytest.approx(expected)
        assert novelty[design] == pytest.approx(1 - weights @ likeness[ahead, design])
