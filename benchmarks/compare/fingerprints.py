"""Notices when a problem has been edited since its results were stored, which would make them incomparable."""

import json
import math

import numpy as np

from benchmarks.compare.ledger import standard_form
from benchmarks.compare.space import Space
from benchmarks.compare.store import PUBLISHED
from benchmarks.problems import Case

FILE = PUBLISHED / "fingerprints.json"


class ChangedProblemError(Exception):
    pass


def fingerprint(case: Case) -> float:
    """A number that depends on every output at three fixed designs."""
    space = Space(case.problem)
    shares = np.arange(1, 3 * len(space) + 1).reshape(3, -1) * math.sqrt(0.5) % 1
    x = space.designs(shares * space.top)
    outputs = np.hstack(standard_form(case, x, *case.evaluate(x)))
    return float(np.nansum(np.arcsinh(outputs)))


def check(case: Case) -> None:
    """Raise if the problem has changed. One seen for the first time is recorded."""
    known = json.loads(FILE.read_text()) if FILE.exists() else {}
    if case.name not in known:
        FILE.write_text(json.dumps(known | {case.name: fingerprint(case)}, indent=1) + "\n")
    elif not math.isclose(known[case.name], fingerprint(case), rel_tol=1e-9):
        raise ChangedProblemError(
            f"{case.name} has changed since its results were stored: remove its yardstick, and its lines from the "
            f"files in {FILE.parent}, to measure it afresh"
        )
