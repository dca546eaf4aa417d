from types import SimpleNamespace

import numpy as np
import pytest

from asktell import Integer, Problem


def simulate(servers, seed):
    """The mean wait is 24 / servers, and a run's deviation a fifth of that: 6 servers are the fewest that will do."""
    return {"cost": 0.1 * servers, "wait": 24 / servers * np.random.default_rng(seed).gamma(25, 1 / 25)}


def problem(objectives=("cost",), limit="<= 4.6"):
    return Problem({"servers": Integer(1, 12)}, list(objectives), {"wait": limit}, noisy=True)


def drive(optimizer, model=simulate, until=None):
    while not optimizer.done and optimizer.status()["runs"] != until:
        batch = optimizer.ask(None if until is None else min(5, until - optimizer.status()["runs"]))
        assert len(batch) or optimizer.done, "nothing is pending, so there is nothing to wait for"
        for candidate in batch:
            try:
                optimizer.tell_outputs(candidate.id, model(**candidate.values, seed=candidate.seed))
            except RuntimeError as error:
                optimizer.tell_failure(candidate.id, error)
    return optimizer


@pytest.fixture(scope="session")
def desk():
    return SimpleNamespace(simulate=simulate, problem=problem, drive=drive)
