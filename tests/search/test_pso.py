import moocore
import numpy as np
import pytest

from asktell import Binary, Optimizer, Problem, Real
from benchmarks import problems


def swarm(problem, **settings):
    return Optimizer(problem, seed=1, algorithm="pso", **settings)


@pytest.mark.parametrize("name", ["binh-korn", "srinivas", "tanaka", "schaffer2"])
def test_the_front_is_feasible_and_as_good_as_a_fine_grid_gives(name):
    case = problems.get(name)
    optimizer = swarm(Problem.from_dict(case.problem), budget=20_000)
    while not optimizer.done:
        optimizer.tell(*case.evaluate(optimizer.ask().x))
    found, violations = case.evaluate(np.array([solution.x for solution in optimizer.front()]))
    axes = [np.linspace(v["low"], v["high"], 600) for v in case.problem["variables"].values()]
    f, g = case.evaluate(np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(axes)))
    best = moocore.filter_dominated(f[(g <= 0).all(axis=1)])
    reference = best.max(axis=0) + 0.1 * np.ptp(best, axis=0)
    assert len(found) == 100
    assert (violations <= 0).all()
    assert moocore.hypervolume(found, ref=reference) > 0.985 * moocore.hypervolume(best, ref=reference)


@pytest.mark.parametrize("group", [1, 3, 12])
def test_the_relaxation_follows_equation_5_however_results_are_grouped(group):
    optimizer = swarm(Problem({"x": Real(0, 1)}, ["f"], ["g"]), swarm=4)
    ids, search = optimizer.ask(12).ids, optimizer._engine.search
    violations = [np.nan, 2, 4, 6, 0, 9, 9, 9, 1, 2, 9, np.nan]
    for start in range(0, 12, group):
        told = violations[start : start + group]
        optimizer.tell(-np.array(told), told, ids=ids[start : start + group])
    assert search.mu == 4 * (1 - 1 / 4) * (1 - 2 / 4)
    assert (search.elite_tav <= max(search.mu, search.elite_tav.min())).all()
    assert optimizer.best().objectives == {"f": 0}


def test_one_slow_run_stalls_nobody():
    optimizer = swarm(Problem({"x": Real(-5, 5), "y": Real(-5, 5)}, ["f"]), swarm=10)
    slow = optimizer.ask(1)
    for _ in range(200):
        batch = optimizer.ask(3)
        optimizer.tell((batch.x**2).sum(axis=1), ids=batch.ids)
    assert optimizer.status()["runs"] == 600
    assert optimizer.pending() == slow
    assert optimizer.best().objectives["f"] < 1e-4


def test_a_generator_for_each_block_beats_one_for_all_bits():
    target = np.random.default_rng(0).integers(2, size=40)

    def wrong_bits(bits_per_generator):
        optimizer = swarm(Problem({"b": Binary(40)}, ["f"]), budget=4000, bits_per_generator=bits_per_generator)
        while not optimizer.done:
            optimizer.tell((optimizer.ask().x != target).sum(axis=1))
        return optimizer.best().objectives["f"]

    assert wrong_bits(8) < wrong_bits(None)
