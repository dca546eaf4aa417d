"""Uniform random designs. One that breaks a rule is drawn again, at no cost."""

import numpy as np

from benchmarks.compare.ledger import Ledger
from benchmarks.problems.rules import rule_violations


def solve(ledger: Ledger, seed: int) -> None:
    rng = np.random.default_rng(seed)
    while True:
        x = ledger.space.designs(ledger.space.sample(rng, 100))
        ledger.evaluate(x[(rule_violations(ledger.case.problem, x) <= 0).all(axis=1)])
