"""The search on estimated means. It plans a few runs at a time, and hands them out as they are asked for."""

from typing import Any

import numpy as np

from asktell.problem.arrays import Floats
from asktell.search.guided.moves import latin_hypercube
from asktell.search.noise.repeating import Repeating
from asktell.search.noise.tally import Tally
from asktell.search.novelty import renew


class Modelled(Repeating):
    saved = ("plan", "thetas", "tuned")
    batch = 5

    def __init__(self, tally: Tally, rng: np.random.Generator, options: Any, exploring: bool) -> None:
        super().__init__(tally, rng, options)
        self.exploring = exploring  # false if it is only to run tried designs again
        self.plan = np.empty((0, self.space.width))
        self.thetas, self.tuned = np.empty((0, 0)), 0  # the model's parameters, and how many runs were in by then

    def propose(self, n: int) -> Floats:
        if not len(self.plan):
            self.tally.update()
            self.plan = self._plan(n)
        x, self.plan = self.plan[:n], self.plan[n:]
        return x

    def _plan(self, n: int) -> Floats:
        tally, schedule = self.tally, self.schedule
        assert schedule is not None
        start = min(max(10, 2 * int(self.space.free.sum()) + 2), max(schedule.end // 6, 3))
        results = np.count_nonzero(tally.runs[: tally.size])
        few = tally.size < start or results < start / 2
        if (few if self.exploring else not results) and len(x := self._scatter(max(start - tally.size, n))):
            return x
        if not results:  # every design there is has failed, or is still running
            return tally.x(np.argsort(tally.rows[: tally.size], kind="stable")[:n])

        from asktell.search.noise.allocation import Allocation  # these load scipy, which looking at a study must not
        from asktell.search.noise.model import Model

        told = len(self.ledger.finished)
        retune = told >= 1.3 * self.tuned
        model = Model(tally, self.thetas, retune)
        self.thetas, self.tuned = model.thetas, told if retune else self.tuned
        runs = max(n, 5, min(self.ledger.spent // 20, 100))
        return Allocation(model, schedule, self.rng).plan(runs, self.exploring)

    def _scatter(self, n: int) -> Floats:
        """Designs all over the space. As a seed may be what made runs fail, some of those are tried on the next."""
        tally, space = self.tally, self.space
        x, _ = space.settle(space.from_unit(latin_hypercube(n, space, self.rng)), self.rng, inward=True)
        x, good = renew(x, self.ledger, self.rng)
        failed = np.flatnonzero(
            (tally.failed[: tally.size] == tally.rows[: tally.size]) & (tally.rows[: tally.size] < 4)
        )
        return np.vstack([x[good], tally.x(failed[: n // 3 + 1])])
