import numpy as np
import pytest


@pytest.fixture(scope="module")
def line(load):
    return load("line")[0]


@pytest.mark.parametrize(("buffer", "speeds"), [(1, (1.0, 1.0)), (4, (1.0, 1.3))])
def test_two_machines_are_a_birth_death_chain(line, agrees, buffer, speeds):
    reliable = line.Machine(cycle=1, life=1e12, repair=1)
    given = line.Plant(machines=(reliable, reliable), shape=1, length=2000)
    # The state counts parts past machine 1: in machine 2, in the buffer, and one that a blocked machine 1 holds.
    states = np.arange(buffer + 3)
    chances = (speeds[0] / speeds[1]) ** states
    chances /= chances.sum()
    rate = speeds[1] * (1 - chances[0])
    wip = chances @ states + 1 - chances[-1]
    agrees(
        lambda seed: line.run_line([buffer], speeds, seed, given), within=0.08, rate=60 * rate, wip=wip, flow=wip / rate
    )


@pytest.mark.parametrize("speed", [0.8, 1.5])
def test_lone_machine_works_at_its_availability(line, agrees, speed):
    machine = line.Machine(cycle=2, life=10, repair=4)
    given = line.Plant(machines=(machine,), length=10_000)
    life = machine.life / speed**given.wear
    availability = life / (life + machine.repair)
    agrees(
        lambda seed: line.run_line([], [speed], seed, given),
        within=0.08,
        rate=60 * availability * speed / machine.cycle,
        down=1 - availability,
        stops=line.SHIFT / (life + machine.repair),
    )


def test_parts_that_never_leave_count(line):
    quick, stuck = (line.Machine(cycle, life=1e12, repair=1) for cycle in (1, 1e9))
    outputs = line.run_line([5], [1, 1], 1, line.Plant(machines=(quick, stuck)))
    assert outputs["rate"] == 0
    assert outputs["wip"] == pytest.approx(1 + 5 + 1)
