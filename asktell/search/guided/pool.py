"""The runs that the search still looks at. Their number is bounded, so a run costs the same however long the study."""

from dataclasses import dataclass

import numpy as np

from asktell.problem.arrays import Floats, Ints
from asktell.search.ledger import DONE, HUGE, Ledger
from asktell.search.pareto import crowding, nondominated

RECENT = 600
ELITE = 200
FRONT = 2000
COARSE = 200  # a column with more values than this is as good as continuous


def violation(ledger: Ledger, rows: Ints, scale: Floats) -> Floats:
    """Total absolute violation, each constraint in units of its usual size; infinite for a failed run."""
    total = (np.clip(ledger.excess(ledger.g[rows]), 0, HUGE) / scale).sum(axis=1)
    return np.where(ledger.state[rows] == DONE, total, np.inf)


def usual_sizes(ledger: Ledger, rows: Ints) -> Floats:
    """Each constraint's median size over some runs, zeros aside, as they may have been clipped."""
    sizes = np.minimum(np.abs(ledger.g[rows[ledger.state[rows] == DONE]]), HUGE)
    return np.array([np.median(column[column > 1 / HUGE]) if (column > 1 / HUGE).any() else 1.0 for column in sizes.T])


@dataclass(frozen=True)
class Ranking:
    """Runs, best first: the front by falling crowding distance, the others within `mu`, then by violation."""

    rows: Ints
    f: Floats
    tav: Floats
    front: int  # how many lead; with one objective, or with nothing within `mu`, just one
    done: int  # how many did not fail

    @classmethod
    def of(cls, ledger: Ledger, rows: Ints, scale: Floats, mu: float) -> "Ranking":
        f, tav = ledger.scores(rows)[0], violation(ledger, rows, scale)
        beyond = np.where(tav <= mu, 0.0, tav)
        within = np.flatnonzero(beyond == 0)
        if ledger.objectives == 1 or not len(within):
            # Of equals the latest leads, so that the search drifts across a plateau.
            order, front = np.lexsort((-rows, f[:, 0], beyond)), 1
        else:
            first = within[nondominated(f[within])]
            level = np.ones(len(rows))
            level[first] = -1 - np.minimum(crowding(f[first]), 1e9)
            if len(first) < 30:
                rest = np.setdiff1d(within, first)
                level[rest[nondominated(f[rest])]] = 0
            order, front = np.lexsort((-rows, level, beyond)), len(first)
        return cls(rows[order], f[order], tav[order], front, int(np.isfinite(tav).sum()))

    def kept(self) -> Ints:
        """The rows worth keeping: the best and the latest."""
        return np.union1d(self.rows[: min(max(ELITE, self.front), FRONT)], np.sort(self.rows)[-RECENT:])
