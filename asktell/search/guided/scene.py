"""What the search knows as it plans its next runs: the leaders, the runs around them, and the models of those."""

import numpy as np
from scipy.spatial.distance import cdist

from asktell.problem.arrays import Floats, Ints, Mask
from asktell.search.guided.attempt import Attempt
from asktell.search.guided.features import Features
from asktell.search.guided.gains import Front, widths
from asktell.search.guided.pool import COARSE, Ranking
from asktell.search.guided.surrogate import Sample, Surrogate
from asktell.search.ledger import HUGE, Ledger


class Scene:
    """Points here are in the unit cube. The bounds of computed variables are modelled as further constraints."""

    model: Surrogate

    def __init__(
        self,
        ledger: Ledger,
        features: Features,
        rng: np.random.Generator,
        ranking: Ranking,
        attempt: Attempt,
        pending: Floats,
    ) -> None:
        self.ledger, self.space, self.features, self.rng, self.ranking = ledger, ledger.space, features, rng, ranking
        self.objectives, self.mu, self.idle = ledger.objectives, attempt.mu, attempt.idle
        self._computed = self.space.computed
        self.searched = self.space.free & ~self._computed
        self.coarse = self.searched & (self.space.levels <= COARSE)
        extra = 2 * int(self._computed.sum())
        self.scale = np.concatenate([attempt.scale, np.ones(extra)])
        self.equality = np.concatenate([ledger.equality, np.zeros(extra, bool)])
        self._rules = np.flatnonzero(~(self.space.rules.reads & self._computed).any(axis=1))
        self.u, self.pending = self.space.to_unit(ledger.x[ranking.rows]), self.space.to_unit(pending)
        self.z = features(self.u)
        self.feasible = bool(ranking.tav[0] <= self.mu)
        self.several = self.objectives > 1 and self.feasible
        count = min(max(10, min(2 * int(self.searched.sum()) + 10, len(self.u) // 3)), ranking.done)
        self.focus = 0
        self.leaders, self.elite = self.u[: min(3, count)], self.u[:count]
        self.rivals = self.elite  # the best runs at what the focus is best at, best first
        if self.several:
            self._take_stretch(count)

    def _take_stretch(self, count: int) -> None:
        """A long front is worked on a stretch at a time, around one of its less crowded members."""
        ranking, front = self.ranking, self.ranking.front
        self.focus = int(self.rng.random() ** 2 * front)
        self.width = widths(ranking, trims=int(self.rng.integers(3)))
        apart = (ranking.f[: ranking.done] - ranking.f[self.focus]) / self.width
        stretch = np.sort(np.argsort((apart[:front] ** 2).sum(axis=1))[: max(60, front // 6)])
        ends = np.flatnonzero(ranking.f[self.focus] == ranking.f[:front].min(axis=0))
        behind = apart[:, ends[0]] if len(ends) == 1 else apart.max(axis=1)
        rivals = np.lexsort((behind, ranking.tav[: ranking.done] > self.mu))[:count]
        self.rivals, self.elite = self.u[rivals], self.u[np.union1d(stretch, rivals)]
        if front >= 3:
            self.leaders = self.u[stretch]

    def sample(self, size: int) -> Sample:
        """The runs to fit: those nearest the leader, and some farther off so that every direction is covered."""
        ranking, ledger, done = self.ranking, self.ledger, self.ranking.done
        distance = ((self.z - self.z[self.focus]) ** 2).sum(axis=1)
        if self.several:
            to_front = cdist(self.z, self.features(self.leaders[:30]), "sqeuclidean").min(axis=1)
            distance = to_front + 0.1 * distance
        order = np.argsort(distance[:done], kind="stable")
        if done > size:
            order = order[np.argsort(self._surplus(order), kind="stable")]
            near = 2 * size // 3
            odds = self.rng.random(done - near) * (np.arange(done - near) + near / 4) ** 1.5
            order = np.concatenate([order[:near], order[near + np.sort(np.argsort(odds)[: size - near])]])
        rows, solved = ranking.rows[order], self.u[order][:, self._computed]
        y = np.hstack([ranking.f[order], np.clip(ledger.g[rows], -HUGE, HUGE), solved - 1, -solved])
        every = np.hstack([ranking.f[:done], ledger.g[ranking.rows[:done]]])
        clipped = np.zeros(y.shape[1], bool)
        clipped[: every.shape[1]] = (every.min(axis=0) == 0) & ((every == 0).sum(axis=0) >= 2)
        clipped[: self.objectives] &= self.objectives > 1
        clipped[self.objectives :] &= ~self.equality
        failed = done + np.argsort(distance[done:])[: size // 2]
        return Sample(self.z[order], y, self.objectives, clipped, self.features(self.elite), self.z[failed])

    def _surplus(self, order: Ints) -> Mask:
        """Runs beyond the first few with the same discrete values, which would crowd out what the others teach."""
        coarse = self.coarse
        if not coarse.any():
            return np.zeros(len(order), bool)
        keys = self.u[order][:, coarse] @ np.sqrt(np.arange(2.0, 2 + coarse.sum()) + np.pi)
        grouped = np.argsort(keys, kind="stable")
        place = np.empty(len(order), int)
        place[grouped] = np.arange(len(order)) - np.searchsorted(keys[grouped], keys[grouped])
        return np.asarray(place >= 4 + 8 * (self.searched & ~coarse).sum())

    def front(self) -> Front:
        margin = (
            0.1 if self.rng.random() < 0.7 else 0.5 * 10 ** self.rng.random()
        )  # now and then the ends are pushed outward
        return Front(self.ranking.f[: self.ranking.front], self.width, margin, self.ranking.f[self.focus])

    def violation(self, g: Floats) -> Floats:
        """Of predicted constraints, as `pool.violation` is of runs."""
        excess = np.where(self.equality, np.abs(g) - self.ledger.tolerance, g)
        return np.asarray((np.maximum(excess, 0) / self.scale).sum(axis=1))

    def limits(self, g: Floats, margin: Floats) -> Floats:
        """Predicted constraints as smooth ones that must be at most 0, with `margin` spare. An equality makes two."""
        tolerance = self.ledger.tolerance
        band = np.maximum(tolerance - margin, 0.1 * tolerance)
        return np.hstack([g + np.where(self.equality, -band, margin), -(g + band)[:, self.equality]])

    def rule_limits(self, u: Floats) -> Floats:
        """The rules in the same form, for points that may lie between the values of a discrete column."""
        space, rules = self.space, self.space.rules
        if not len(self._rules):
            return np.empty((len(u), 0))
        between = np.where(space.discrete & ~space.choice, space.levels, 0) * space.step
        beyond = np.where(space.discrete | space.log, 0, space.high - space.low)
        x = space.from_unit(u) + (u - space.centre(u)) * (between + beyond)
        residuals = np.nan_to_num(rules.measure(x)[0][:, self._rules])
        return np.hstack([residuals, -residuals[:, rules.equality[self._rules]] - 1e-12])

    def admit(self, u: Floats) -> tuple[Floats, Mask]:
        """Trial moves and which obey the rules. Repairs cost time, so they are made only if many do not."""
        space = self.space
        if not len(self._rules):
            return u, np.ones(len(u), bool)
        x = space.from_unit(u)
        obeyed = np.asarray(~space.rules.measure(x)[1][:, self._rules].any(axis=1))
        if obeyed.mean() > 0.6 or self._computed.any():
            return u, obeyed
        x, gaps = space.settle(x, self.rng, rounds=3)
        return space.to_unit(x), gaps == 0
