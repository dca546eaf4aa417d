"""Where the search's next runs go: to new designs, and to tried ones where they could change the answer."""

import numpy as np
from scipy.special import softmax

from asktell.problem.arrays import Floats, Ints
from asktell.search.guided.gaussian import log_improvement
from asktell.search.guided.moves import latin_hypercube, vary
from asktell.search.ledger import DONE
from asktell.search.noise import streams
from asktell.search.noise.model import Beliefs, Model
from asktell.search.noise.ranking import leading
from asktell.search.noise.repeats import most_telling
from asktell.search.noise.schedule import Schedule
from asktell.search.novelty import renew
from asktell.search.pareto import nondominated, thin

_MOVES = 150  # that the model judges in one round
_ROUNDS = 3
_ELITE = 20


class Allocation:
    """The leaders are the best of the designs that are probably far enough inside the limits to pass a trial."""

    def __init__(self, model: Model, schedule: Schedule, rng: np.random.Generator) -> None:
        self.model, self.schedule, self.rng = model, schedule, rng
        self.tally, self.ledger, self.space = model.tally, model.tally.ledger, model.tally.ledger.space
        tried = model.tried
        # A trial of n runs passes a design four times in five if it is about 3 / sqrt(n) deviations inside.
        # Some plans aim further in, so that there are safer designs to fall back on.
        self.margin = 3 / np.sqrt(schedule.trial) + rng.choice([0, 0, 0.2, 0.5])
        self.log_safe = tried.log_safe(self.margin) + _log_reliable(tried)
        self.safe = np.flatnonzero(self.log_safe > np.log(0.5))
        self.leaders = self.safe[nondominated(tried.f[self.safe])]
        self.width = np.ptp(tried.f[self.leaders], axis=0) if len(self.leaders) > 2 else np.ptp(tried.f, axis=0)
        self.width = np.maximum(self.width, 1e-3 * np.ptp(tried.f, axis=0) + 1e-9)

    def plan(self, runs: int, exploring: bool) -> Floats:
        """About `runs` runs. As the search goes on, fewer go to new designs, and each of those gets more."""
        progress, designs = self.schedule.progress, self.model.designs
        depth = self._first_useful_seed() + 1 + min(int(3 * progress), 2)
        share = 0.65 - 0.45 * progress if len(self.leaders) else 0.6
        new = self._new(int(runs * share / depth + self.rng.random()) * exploring)
        again = self._again(max(runs - depth * len(new), 2))
        if not len(again):  # nothing has varied so far, so new designs have more to teach
            new = new if len(new) else self._new(runs // depth * exploring)
            again = np.argsort(self.tally.rows[designs], kind="stable")[: 1 if len(new) else runs]
        return np.vstack([np.repeat(new, depth, axis=0), self.tally.x(designs[again])])

    def _first_useful_seed(self) -> int:
        """Above 0 if the first seeds have failed with every design."""
        ledger = self.ledger
        used = ledger.stream[: ledger.size][ledger.state[: ledger.size] == DONE]
        used = used[streams.searching(used)]
        return min(int(used.min()), 4) if len(used) else 0

    def _gain(self, f: Floats, doubt: Floats, front: Floats) -> tuple[Floats, Floats]:
        """How far each design is ahead of a front, or if negative behind it, and the deviation of that."""
        if not len(front):
            return np.ones(len(f)), np.full(len(f), 1e-3)
        leads = (front[None] - f[:, None]) / self.width
        rows = np.arange(len(f))
        nearest = leads[rows, leads.max(axis=2).argmin(axis=1)]
        doubt = np.maximum(doubt / self.width, 1e-9)
        # Of the objectives in which it could get ahead of that point, the one in which that is likeliest.
        decisive = (nearest + doubt).argmax(axis=1)
        return nearest[rows, decisive], doubt[rows, decisive]

    def _merit(self, beliefs: Beliefs, front: Floats) -> Floats:
        improvement = log_improvement(*self._gain(beliefs.f, beliefs.f_doubt, front))
        return improvement + beliefs.log_safe(self.margin) + _log_reliable(beliefs)

    def _new(self, count: int) -> Floats:
        """The untried designs with the greatest expected improvement times the chance of being safe."""
        model, space, rng = self.model, self.space, self.rng
        if not count:
            return np.empty((0, space.width))
        front = model.tried.f[self.leaders]
        order = np.argsort(-self._merit(model.tried, front + 0.05 * self.width), kind="stable")
        elite = model.u[np.union1d(self.leaders, order[:_ELITE])]
        bases = model.u[np.concatenate([self.leaders, order[:3]])]
        moves = np.vstack(
            [
                vary(bases[rng.integers(len(bases), size=2 * _MOVES)], elite, space, rng),
                latin_hypercube(_MOVES // 2, space, rng),
            ]
        )
        taken: set[int] = set()
        u, merit = np.empty((0, space.width)), np.empty(0)
        for _ in range(_ROUNDS):
            moves = self._allowed(moves, taken)
            u, merit = np.vstack([u, moves]), np.concatenate([merit, self._merit(model.predict(moves), front)])
            if not len(u):
                break
            best = u[np.argsort(-merit, kind="stable")[:30]]
            moves = vary(best[(rng.random(_MOVES) ** 2 * len(best)).astype(int)], elite, space, rng)
        if not len(u):
            x, good = renew(space.from_unit(latin_hypercube(1, space, rng)), self.ledger, rng)
            return np.asarray(x[good])
        x, good = renew(
            space.from_unit(self._spread(u[np.argsort(-merit, kind="stable")[: max(150, 5 * count)]], front, count)),
            self.ledger,
            rng,
        )
        return np.asarray(x[good])

    def _allowed(self, moves: Floats, taken: set[int]) -> Floats:
        """The moves that are new and obey the rules. Equations are slow to solve, so those wait for the chosen few."""
        x = self.space.from_unit(moves)
        if not self.space.computed.any():
            x, gaps = self.space.settle(x, self.rng, rounds=4)
            x = x[gaps == 0]
        return self.space.to_unit(x[self.ledger.unseen(x, taken)])

    def _spread(self, u: Floats, front: Floats, count: int) -> Floats:
        """The best few moves, each away from those before it and from the new designs that are still running."""
        tally, beliefs = self.tally, self.model.predict(u)
        running = np.flatnonzero((tally.runs[: tally.size] == 0) & (tally.failed[: tally.size] == 0))[-100:]
        reach = 0.3 * np.sqrt(u.var(axis=0).sum()) + 1e-9
        crowding, picks = np.zeros(len(u)), []
        nearby = list(self.space.to_unit(tally.x(running)))
        merit = self._merit(beliefs, front)
        for _ in range(min(count, len(u))):
            for point in nearby:
                crowding += np.log(np.clip(np.linalg.norm(u - point, axis=1) / reach, 1e-9, 1))
            pick = int((merit + crowding).argmax())
            picks.append(pick)
            nearby, crowding[pick] = [u[pick]], -np.inf
            if len(self.width) > 1 and len(front):
                front = np.vstack([front, beliefs.f[pick]])
                merit = self._merit(beliefs, front)
        return u[picks]

    def _again(self, runs: int) -> Ints:
        """A design's stake is what would be lost if it were ranked wrongly, or put on the wrong side of a limit."""
        tried, leaders = self.model.tried, self.leaders
        gain, doubt = self._gain(tried.f, tried.f_doubt, tried.f[leaders])
        leaders = leaders[thin(tried.f[leaders], 2 * self.schedule.finalists)]
        for leader in leaders:
            rivals = self.safe[self.safe != leader]
            (gain[leader],), (doubt[leader],) = self._gain(tried.f[[leader]], tried.f_doubt[[leader]], tried.f[rivals])
        misranked = log_improvement(-np.abs(gain), doubt) + self.log_safe
        log_unsafe = np.log(-np.expm1(np.minimum(self.log_safe, -1e-12)))
        misplaced = log_improvement(gain, doubt) + np.minimum(self.log_safe, log_unsafe)
        # Each limit has the part in a design's stake that it has in the doubt about it.
        z = (tried.slack - np.log1p(self.margin * tried.spread)) / tried.slack_doubt
        blame = softmax(-np.abs(z) * np.minimum(np.abs(z), 10) / 2, axis=1).T if z.size else z.T
        stakes = np.exp(np.array([misranked, misplaced]) - max(misranked.max(), misplaced.max()))
        stakes = np.vstack([np.tile(stakes[0], (len(self.width), 1)), blame * stakes[1]])
        designs = self.model.designs
        # Whatever the model says, a design that looks best is run again: it may be lucky, or the model wrong.
        apparent = leading(self.tally, designs)
        apparent = apparent[thin(self.tally.mean(apparent)[:, : len(self.width)], self.schedule.finalists)]
        unsure = np.union1d(leaders, np.searchsorted(designs, apparent))
        unsure = unsure[self.tally.rows[designs[unsure]] < 2 + 3 * (self.schedule.progress > 0.5)][: runs // 2 + 1]
        if len(unsure) == runs:
            return unsure
        telling = most_telling(self.model.outputs, stakes, self.tally.searched[designs], runs - len(unsure))
        return np.concatenate([unsure, telling])


def _log_reliable(beliefs: Beliefs) -> Floats:
    """A trial needs results from half of its runs, so failures now and then hardly count against a design."""
    return np.asarray(-np.logaddexp(0, 12 * (0.5 - beliefs.works)))
