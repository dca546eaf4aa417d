from math import factorial

import numpy as np
import pytest

NONE = (0, 0, 0)


@pytest.fixture(scope="module")
def clinic(load):
    return load("clinic")[0]


def steady(clinic, per_minute, patients, **stages):
    stages = {"triage": NONE, "consult": NONE, "tests": NONE, "treat": NONE, "shape": 1} | stages
    return clinic.Department(arrivals=(60 * per_minute,), warm_up=500, length=patients / per_minute, **stages)


@pytest.mark.parametrize(
    ("stage", "nurses", "doctors", "beds"), [("consult", 1, 2, 99), ("treat", 2, 1, 99), ("tests", 1, 1, 2)]
)
def test_one_stage_is_erlang_c(clinic, agrees, stage, nurses, doctors, beds):
    rate, minutes, servers = 0.1, 10, 2
    load = rate * minutes
    all_busy = load**servers / factorial(servers) / (1 - load / servers)
    erlang_c = all_busy / (all_busy + sum(load**k / factorial(k) for k in range(servers)))
    wait = erlang_c * minutes / (servers - load)

    given = steady(clinic, rate, 3500, beds_per_bay=1, **{stage: (minutes,) * 3})
    agrees(
        lambda seed: clinic.simulate(nurses, doctors, beds, 0, "fifo", seed, given=given),
        within=0.3,
        wait=wait,
        stay=wait + minutes,
        seen=rate * clinic.DAY,
    )


@pytest.mark.parametrize(
    ("queue", "levels"), [("fifo", [[0, 1, 2]]), ("acuity", [[0], [1], [2]]), ("shortest", [[2], [1], [0]])]
)
def test_queue_rules_follow_cobham(clinic, agrees, queue, levels):
    """With a single level of priority, Cobham's formula is Pollaczek and Khinchine's."""
    rate, shape, minutes = 0.06, 6, np.array([15, 10, 6])
    given = steady(clinic, rate, 3000, consult=tuple(minutes), shape=shape)
    loads = rate * np.array(given.mix) * minutes
    residual = loads @ minutes * (1 + 1 / shape) / 2
    waits, ahead = np.zeros(3), 0
    for level in levels:
        waits[level] = residual / (1 - ahead) / (1 - ahead - loads[level].sum())
        ahead += loads[level].sum()

    agrees(
        lambda seed: clinic.simulate(1, 1, 99, 0, queue, seed, given=given),
        within=0.2,
        urgent=waits[0],
        minor=waits[2],
        wait=waits @ given.mix,
    )


def test_fast_track_is_a_queue_with_finite_room(clinic, agrees):
    rate, minutes, places = 0.1, 10, 3
    given = steady(clinic, rate, 1500, mix=(0, 0, 1), consult=(0, 0, minutes), fast_places=places)
    chances = (rate * minutes) ** np.arange(places + 1)
    # Whoever finds the track full goes to an idle doctor, and does not wait.
    wait = minutes * (np.arange(places) @ chances[:places]) / chances.sum()
    agrees(lambda seed: clinic.simulate(1, 99, 99, 1, "fifo", seed, given=given), within=0.1, minor=wait)


def test_patients_who_are_never_seen_count(clinic, agrees):
    given = steady(clinic, 0.1, 500, consult=(1e12,) * 3)._replace(warm_up=0)
    agrees(lambda seed: clinic.simulate(1, 1, 1, 0, "fifo", seed, given=given), within=0.1, wait=given.length / 2)


def test_arrivals_follow_the_time_of_day(clinic):
    days = 200
    given = clinic.Department(warm_up=0, length=days * clinic.DAY)
    times = np.array([patient.arrival for patient in clinic.draw_patients(given, seed=1)])
    counts, _ = np.histogram(times % clinic.DAY, len(given.arrivals), (0, clinic.DAY))
    assert counts / (days * 24 / len(counts)) == pytest.approx(given.arrivals, rel=0.08)


def test_spending_rule_is_the_exact_cost(load):
    clinic, study = load("clinic")
    assert study["rules"][0].startswith("nurses + 2 * doctors + bays + fast <=")
    assert {clinic.simulate(5, 3, 2, 1, "fifo", seed)["cost"] for seed in range(2)} == {1000 * (5 + 2 * 3 + 2 + 1)}
