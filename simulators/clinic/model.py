"""An emergency department: what it costs to staff, and how long its patients wait. Times are in minutes.

    arrive -> triage (nurse) -> bed: see a doctor, wait for tests, be treated (nurse) -> leave
                             -> fast track: a practitioner sees and treats a minor case, with no bed -> leave

The figures are invented. Put your own in `Department`.
"""

import heapq
import itertools
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np
import simpy

DAY = 24 * 60
URGENT, STANDARD, MINOR = range(3)

Steps = Generator[simpy.Event, object, None]


class Department(NamedTuple):
    """Everything that is given, not decided. Triples are for urgent, standard and minor cases."""

    arrivals: tuple[float, ...] = (3, 2, 7, 9, 8, 5)  # patients an hour, in equal parts of the day from midnight
    mix: tuple[float, ...] = (0.2, 0.4, 0.4)
    triage: tuple[float, ...] = (0, 5, 5)  # urgent cases go straight in
    consult: tuple[float, ...] = (45, 24, 12)
    tests: tuple[float, ...] = (50, 35, 0)
    treat: tuple[float, ...] = (40, 20, 8)
    shape: float = 6  # of the gamma distribution of every duration: 1 is exponential, more is steadier
    beds_per_bay: int = 4
    fast_places: int = 2  # minor cases go the usual way when this many are in the fast track
    nurse_cost: float = 1000  # a day, for one post filled around the clock
    doctor_cost: float = 2000
    bay_cost: float = 1000
    fast_cost: float = 1000
    warm_up: float = DAY / 4  # short, because the department all but empties every night
    length: float = 7 * DAY


class Patient(NamedTuple):
    arrival: float
    acuity: int
    triage: float
    consult: float
    tests: float
    treat: float


def draw_patients(given: Department, seed: int) -> Iterator[Patient]:
    """Draw all that is random before the run, so that with one seed every design meets the same patients."""
    arrivals, mix, *durations = np.random.default_rng(seed).spawn(6)

    # Thinning: arrivals at the peak rate, each kept in proportion to the rate at its time of day.
    rates = np.array(given.arrivals) / 60
    end = given.warm_up + given.length
    times = np.sort(arrivals.uniform(0, end, arrivals.poisson(rates.max() * end)))
    part = (times % DAY / DAY * len(rates)).astype(int)
    times = times[arrivals.uniform(0, rates.max(), len(times)) < rates[part]]

    acuity = mix.choice(len(given.mix), len(times), p=given.mix)
    minutes = [
        stream.gamma(given.shape, np.array(means)[acuity] / given.shape).tolist()
        for stream, means in zip(durations, (given.triage, given.consult, given.tests, given.treat), strict=True)
    ]
    return map(Patient, times.tolist(), acuity.tolist(), *minutes)


class Tally:
    """The time that people spend in some state after the warm-up, including those still in it at the end."""

    def __init__(self, env: simpy.Environment, warm_up: float) -> None:
        self.env, self.since = env, warm_up
        self.count, self.minutes = 0, 0.0

    def add(self, people: int) -> None:
        now = self.env.now
        if now > self.since:
            self.minutes += self.count * (now - self.since)
            self.since = now
        self.count += people

    def total(self) -> float:
        return self.minutes + self.count * (self.env.now - self.since)


class Pool:
    """Staff or beds, given out by rank and then in turn: `simpy.PriorityResource` with half the events."""

    def __init__(self, env: simpy.Environment, size: int) -> None:
        self.env, self.size = env, size
        self.people = 0  # being served or waiting
        self.queue: list[tuple[float, int, simpy.Event]] = []
        self.tickets = itertools.count()

    def acquire(self, rank: float, waiting: Tally) -> Steps:
        self.people += 1
        if self.people > self.size:
            called = self.env.event()
            heapq.heappush(self.queue, (rank, next(self.tickets), called))
            waiting.add(1)
            yield called
            waiting.add(-1)

    def release(self) -> None:
        self.people -= 1
        if self.queue:
            *_, called = heapq.heappop(self.queue)
            called.succeed()

    def serve(self, minutes: float, rank: float, waiting: Tally) -> Steps:
        if minutes:
            yield from self.acquire(rank, waiting)
            yield self.env.timeout(minutes)
            self.release()


def simulate(
    nurses: int, doctors: int, bays: int, fast: int, queue: str, seed: int, *, given: Department | None = None
) -> dict[str, float]:
    """Run the department once.

    cost    a day, the same for every seed
    wait    mean minutes that a patient spends in queues, over the whole visit
    urgent  the same for urgent cases alone
    minor   the same for minor cases alone
    stay    mean minutes from door to door
    seen    patients who leave, a day
    """
    given = given or Department()
    # For each acuity, its place in the queues for beds, doctors and treatment. The lowest goes first.
    ranks = {"fifo": (0, 0, 0), "acuity": (0, 1, 2), "shortest": given.consult}[queue]

    env = simpy.Environment()
    nurse = Pool(env, nurses)
    doctor = Pool(env, doctors)
    bed = Pool(env, bays * given.beds_per_bay)
    practitioner = Pool(env, 1)
    waiting = [Tally(env, given.warm_up) for _ in given.mix]
    present = Tally(env, given.warm_up)
    arrived = [0] * len(given.mix)
    left = 0

    def visit(patient: Patient) -> Steps:
        nonlocal left
        rank, tally = ranks[patient.acuity], waiting[patient.acuity]
        present.add(1)
        # Triage is in order of arrival under every rule, and nurses put it before treatment.
        yield from nurse.serve(patient.triage, -1, tally)
        if fast and patient.acuity == MINOR and practitioner.people < given.fast_places:
            yield from practitioner.serve(patient.consult + patient.treat, rank, tally)
        else:
            yield from bed.acquire(rank, tally)
            yield from doctor.serve(patient.consult, rank, tally)
            if patient.tests:
                yield env.timeout(patient.tests)
            yield from nurse.serve(patient.treat, rank, tally)
            bed.release()
        present.add(-1)
        left += env.now >= given.warm_up

    def door() -> Steps:
        for patient in draw_patients(given, seed):
            yield env.timeout(max(0, patient.arrival - env.now))
            arrived[patient.acuity] += env.now >= given.warm_up
            env.process(visit(patient))

    env.process(door())
    env.run(until=given.warm_up + given.length)

    # Minutes over arrivals (Little's law). A mean over those who left would flatter a department that is swamped.
    patients = max(1, sum(arrived))
    staff_cost = nurses * given.nurse_cost + doctors * given.doctor_cost
    return {
        "cost": float(staff_cost + bays * given.bay_cost + fast * given.fast_cost),
        "wait": sum(tally.total() for tally in waiting) / patients,
        "urgent": waiting[URGENT].total() / max(1, arrived[URGENT]),
        "minor": waiting[MINOR].total() / max(1, arrived[MINOR]),
        "stay": present.total() / patients,
        "seen": left * DAY / given.length,
    }
