import numpy as np
import pytest

from asktell import Binary, Optimizer, Problem, Real
from asktell.metrics import hypervolume
from benchmarks.methods.trials import best, search
from benchmarks.problems import get

both = pytest.mark.parametrize("algorithm", ["micro-pso", "micro-mopso"])
BOX = Problem({"a": Real(0, 1), "b": Real(0, 1)}, ["f"])


@both
def test_a_budget_is_needed_and_five_are_handed_out(algorithm):
    with pytest.raises(ValueError, match="needs a budget"):
        Optimizer(BOX, algorithm=algorithm)
    assert len(Optimizer(BOX, algorithm=algorithm, budget=99).ask()) == 5
    assert len(Optimizer(BOX, algorithm=algorithm, budget=99, swarm=7, w=0.5).ask()) == 7


def test_mutation_hits_a_tenth_of_the_coordinates_and_fades():
    swarm = Optimizer(BOX, algorithm="micro-pso", budget=100, seed=0)._engine.search
    u, (chance, r) = np.full((5000, 2), 0.5), np.random.default_rng(0).random((2, 5000, 2))
    early = swarm._mutate(u, chance, r) - u
    swarm.ledger.spent = 50
    halfway = swarm._mutate(u, chance, r) - u
    assert [(early > 0).mean(), (early < 0).mean()] == pytest.approx([0.05, 0.05], abs=0.01)
    # The mean of 1 - r^p is p / (1 + p), here of the 0.5 to the bound.
    assert np.abs(early[early != 0]).mean() == pytest.approx(0.5 / 2, rel=0.1)
    assert np.abs(halfway[halfway != 0]).mean() == pytest.approx(0.5 / 33, rel=0.1)


def test_two_particles_are_thrown_in_afresh_and_keep_their_bests():
    problem = Problem({f"x{i}": Real(0, 1) for i in range(4)}, ["f"])
    optimizer = Optimizer(problem, algorithm="micro-pso", budget=510, seed=0)
    for _ in range(101):
        distance = np.linalg.norm(optimizer.ask().x - 0.3, axis=1)
        optimizer.tell(distance)
    assert np.count_nonzero(distance > 0.1) == 2
    assert optimizer._engine.search.best_f.max() < 0.1


def test_an_equality_is_followed_to_its_optimum():
    assert best(search(get("g11"), seed=0, budget=4000, algorithm="micro-pso")) == pytest.approx(0.75, abs=0.005)


@both
def test_bits_are_searched(algorithm):
    optimizer = Optimizer(Problem({"bits": Binary(24)}, ["f"]), algorithm=algorithm, budget=500, seed=0)
    while not optimizer.done:
        optimizer.tell(np.abs(optimizer.ask().x - np.arange(24) % 2).sum(axis=1))
    assert optimizer.best().objectives["f"] <= 1


def test_the_front_of_zdt1_is_reached_within_the_archives_limits():
    optimizer = search(get("zdt1"), seed=0, budget=3000, algorithm="micro-mopso")
    assert hypervolume(optimizer.front(), [1, 1]) > 0.8 * 2 / 3
    swarm = optimizer._engine.search
    assert len(swarm.final) <= 100 and len(swarm.moved) <= len(swarm.auxiliary) <= 200


def test_constraints_steer_the_front():
    optimizer = search(get("tanaka"), seed=0, budget=800, algorithm="micro-mopso")
    assert optimizer.status()["feasible"] > 200  # a twentieth of the box is feasible
    assert len(optimizer.front()) >= 15
