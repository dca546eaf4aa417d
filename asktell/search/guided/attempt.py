"""One descent of the search: the runs that it has made, whether it has stalled, and what follows if it has."""

import numpy as np

from asktell.problem.arrays import Ints
from asktell.search.guided import pool
from asktell.search.guided.cloud import Cloud
from asktell.search.guided.pool import Ranking
from asktell.search.ledger import DONE, Ledger

_ENDING = 0.05  # the last share of the budget, which goes back to the best attempt


class Attempt:
    """A model-led search is greedy, and settles on the nearest peak. So with one objective, a stalled attempt gives
    way to a fresh one that sees none of its runs. Every second is broad: it begins with the cloud, which finds the
    bottom of a rippled bowl; now and then the best attempt so far is taken up again.
    """

    saved = (
        *("rows", "champion", "scale", "mu", "number", "seen", "scattered"),
        *("broad", "generation", "learnt", "idle", "mark", "size"),
    )

    def __init__(self, ledger: Ledger, dimensions: int, cloud: Cloud) -> None:
        self._ledger, self._dimensions, self._cloud = ledger, dimensions, cloud
        self.rows = np.empty(0, np.int64)
        self.champion = np.empty(0, np.int64)  # the rows of the best earlier attempt
        self.scale, self.mu = np.ones(ledger.constraints), 0.0
        self.number = 0
        self.seen = self.scattered = 0  # results taken in, and random designs planned
        self.broad = 0  # the count of results up to which the cloud leads
        self.generation = self.learnt = 0  # how many results the cloud learns from at once, and `seen` when it last did
        self.idle = 0  # results since the last gain that mattered
        self.mark = np.full(2, np.inf)  # the objective and the violation at that gain
        self.size = 0.0  # how far the better of the first designs lay apart

    @property
    def start(self) -> int:
        """How many random designs an attempt begins with."""
        d, budget = self._dimensions, self._ledger.budget or 300
        if self.number:
            return 2 * d + 5
        wanted = max(10 if d > 1 else 6, min(d + 1, budget // 5), min(2 * d + 1, budget // 100))
        return min(wanted, max(4, budget // 3))

    @property
    def cloud_leads(self) -> bool:
        return self.seen < self.broad

    def ranking(self) -> Ranking | None:
        return Ranking.of(self._ledger, self.rows, self.scale, self.mu) if len(self.rows) else None

    def take(self, rows: Ints, late: Ints) -> None:
        """Take in this attempt's results, and `late` ones of earlier attempts."""
        ledger, start = self._ledger, self.start
        early = self.seen < 2 * start or not (ledger.state[self.rows] == DONE).any()
        self.rows, self.champion = np.union1d(self.rows, rows), np.union1d(self.champion, late)
        if early and not self.number:
            self.scale = pool.usual_sizes(ledger, self.rows[-1000:])
            f = ledger.scores(self.rows[ledger.state[self.rows] == DONE])[0][:, 0]
            self.size = float(np.quantile(f, 0.3) - f.min()) if len(f) else 0.0
        if ledger.equality.any():
            self._relax(rows, begin=self.seen < start)
        if len(self.rows) > pool.RECENT + pool.ELITE and (self.seen + len(rows)) // 100 > self.seen // 100:
            self.rows = Ranking.of(ledger, self.rows, self.scale, self.mu).kept()
        self.seen += len(rows)
        self.idle += len(rows)

    def _relax(self, rows: Ints, begin: bool) -> None:
        """Only equalities need the relaxation: without it the first design to meet them would lead for ever."""
        tav = pool.violation(self._ledger, self.rows if begin else rows, self.scale)
        if not begin:
            # Runs in flight were chosen before these results, so the search needs more of them to follow.
            pace = 1 / (1 + self._ledger.in_flight / 10)
            self.mu *= (0.8 ** int((tav <= self.mu).sum()) * 0.98 ** len(rows)) ** pace * (self.mu > 1e-9)
        elif np.isfinite(tav).any():
            self.mu = float(np.quantile(tav[np.isfinite(tav)], 0.2))

    def steer(self, ranking: Ranking, rng: np.random.Generator) -> None:
        """Teach the cloud what has arrived. It gives way to the models once it has settled, or there is a front."""
        ledger, cloud, new = self._ledger, self._cloud, self.seen - self.learnt
        if not self.cloud_leads or (self.learnt and new < self.generation):
            return
        if self.learnt:
            rows = Ranking.of(ledger, self.rows[-new:], self.scale, self.mu).rows
            cloud.learn(ledger.space.to_unit(ledger.x[rows]), rng)
        else:
            cloud.begin(ledger.space.to_unit(ledger.x[ranking.rows[: self.generation // 2]]))
        self.learnt = self.seen
        if cloud.settled or (ledger.objectives > 1 and ranking.tav[0] <= self.mu):
            self.broad = 0

    def stalled(self, ranking: Ranking) -> bool:
        """Whether the attempt has stopped gaining, or gains too slowly to catch up with an earlier one."""
        ledger, d = self._ledger, self._dimensions
        f, tav = float(ranking.f[0, 0]), float(ranking.tav[0]) if ranking.tav[0] > self.mu else 0.0
        if not ranking.done or (ledger.objectives > 1 and not tav):
            self.idle = 0
            return False
        behind = 0.0
        if len(self.champion):
            best = Ranking.of(ledger, self.champion, self.scale, 0.0)
            behind = f - best.f[0, 0] if best.tav[0] == 0 else 0.0
            if self._left() < _ENDING * (ledger.budget or 0) and (behind > 0 or tav > best.tav[0]):
                return True
        worthwhile = max(min(1e-6 * self.size, 1e-3 * abs(f)), 1e-9 * self.size, 0.1 * behind)
        gained = tav < 0.9 * self.mark[1] or (not tav and abs(f - self.mark[0]) > worthwhile)
        if gained or self.cloud_leads:
            self.mark, self.idle = np.array([f, tav]), 0
        patience = (20 + 8 * d) * (0.6 if behind > 0 else 1)
        return self.idle > patience and self._left() > max(20 + 6 * d, 1.5 * _ENDING * (ledger.budget or 0))

    def restart(self, rng: np.random.Generator) -> None:
        ledger = self._ledger
        won = Ranking.of(ledger, np.union1d(self.champion, self.rows), self.scale, 0.0).rows[0] in self.rows
        if won:
            self.champion = self.rows
        self.number += 1
        self.idle, self.mark, self.mu = 0, np.full(2, np.inf), 0.0
        if not won and (self._left() < _ENDING * (ledger.budget or 0) or rng.random() < 0.3):
            self.rows, self.broad = self.champion, 0
            self.seen = self.scattered = max(len(self.rows), self.start)
            return
        self.rows, self.seen, self.scattered, self.learnt = self.rows[:0], 0, 0, 0
        d, left = self._dimensions, self._left()
        # Larger generations see past more ripples, so they double from one cloud to the next while the budget allows.
        growth = max(min(2 ** min(self.number // 2, 4), left / (200 * d)), 1)
        self.generation = int(growth * (6 + 4.5 * np.log(max(d, 1))))
        broad = self.number % 2 and left > 250 and self._cloud.usable
        self.broad = int(min(120 * d * growth, 0.7 * left)) if broad else 0

    def _left(self) -> float:
        return np.inf if self._ledger.budget is None else self._ledger.budget - self._ledger.spent
