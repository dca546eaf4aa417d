"""The best designs by their plain means, for when nothing is confirmed. No model is fitted here."""

import numpy as np

from asktell.problem.arrays import Ints
from asktell.search.ledger import HUGE
from asktell.search.noise.tally import Tally
from asktell.search.pareto import nondominated


def within(tally: Tally, designs: Ints) -> Ints:
    """Of some designs that have results, those whose means are within the limits."""
    return designs[(tally.excess(tally.mean(designs)) <= 0).all(axis=1)]


def leading(tally: Tally, designs: Ints) -> Ints:
    """Of some designs that have results, those whose means are within the limits and beaten by no other's."""
    designs = within(tally, designs)
    return designs[nondominated(tally.mean(designs)[:, : tally.ledger.objectives])]


def seasoned(tally: Tally, runs: int) -> Ints:
    """The designs that have had so many runs, of which at least half gave a result."""
    results, failed = tally.runs[: tally.size], tally.failed[: tally.size]
    return np.flatnonzero((results + failed >= max(runs, 1)) & (results >= failed))


def well_tried(tally: Tally, enough: int) -> Ints:
    """The designs with `enough` runs or, early on, those with the most. One lucky run does not put a design here."""
    results = tally.runs[: tally.size]
    designs = seasoned(tally, min(enough, int(results.max(initial=0))))
    return designs if len(designs) else np.flatnonzero(results)


def likeliest(tally: Tally, designs: Ints) -> int:
    """The best design that is within the limits by a standard error, or else the one that comes closest to that."""
    table, error, m = tally.mean(designs), tally.error(designs), tally.ledger.objectives
    excess = tally.excess(table) + error[:, m:]
    safe = (excess <= 0).all(axis=1)
    if safe.any():
        return int(designs[np.where(safe, table[:, 0] + error[:, 0], np.inf).argmin()])
    size = np.abs(excess).mean(axis=0)
    return int(designs[(np.maximum(excess, 0) / np.where(size > 1 / HUGE, size, 1)).sum(axis=1).argmin()])
