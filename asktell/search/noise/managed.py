"""A search for a noisy problem, followed by trials of its finalists."""

from collections.abc import Mapping

import numpy as np

from asktell.problem.arrays import Array, Floats, Ints
from asktell.search.noise import streams
from asktell.search.noise.evidence import Evidence
from asktell.search.noise.modelled import Modelled
from asktell.search.noise.repeating import Repeating, inner_arrays
from asktell.search.noise.replicated import Replicated
from asktell.search.noise.schedule import EXPLORING, Schedule

_WORTH_SAVING = 12  # runs, by giving up a trial


class Managed(Repeating):
    """The search is `modelled`'s. If an `explorer` finds the designs, it is left only to run the best of them again."""

    saved = ("finalists", "lengths", "first_seed", "end", "next_look")

    def __init__(self, evidence: Evidence, modelled: Modelled, explorer: Replicated | None, archive: int) -> None:
        super().__init__(evidence.tally, modelled.rng, modelled.options)
        self.evidence, self.modelled, self.explorer, self.archive = evidence, modelled, explorer, archive
        self.batch = (explorer or modelled).batch
        # Trials that are planned and not begun. They share their seeds, from `first_seed` on.
        self.finalists, self.lengths = np.empty((0, self.space.width)), np.empty(0, np.int64)
        self.first_seed = 0
        self.end = 0  # of the round that those plans are for
        self.next_look = 0  # when to look for finalists again, after none was worth a trial
        self._streams: Ints | None = None

    def propose(self, n: int) -> Floats:
        ledger, evidence = self.ledger, self.evidence
        evidence.update()
        if evidence.trials and (trial := evidence.trials[-1]).to_follow:
            last, runs = trial.rows[-1], trial.to_follow
            if min(runs, len(trial.rows)) >= _WORTH_SAVING and evidence.hopeless(trial):
                runs = 1  # whose stream puts the end on record
            return self._run(ledger.x[last], streams.fresh_seed(int(ledger.stream[last])) + 1, runs, n)
        schedule, told = Schedule.of(evidence, self.archive), len(ledger.finished)
        if schedule.end != self.end:
            self._begin(schedule)
        if not len(self.lengths):
            if schedule.search:
                # Runs that are all chosen before any result is known are little better than random ones.
                room = max(round(0.3 * schedule.end), 20, told) - ledger.in_flight
                return self._search(min(n, schedule.search, room), schedule)
            if ledger.in_flight > told:
                return self.finalists[:0]
            if ledger.spent >= self.next_look or not schedule.last_call:
                self._plan(schedule)
            if not len(self.lengths):
                return self._search(min(n, schedule.last_call or n, self.next_look - ledger.spent), schedule)
        x, runs = self.finalists[0], min(int(self.lengths[0]), schedule.left, streams.LONGEST_TRIAL)
        self.finalists, self.lengths = self.finalists[1:], self.lengths[1:]
        return self._run(x, self.first_seed, runs, n)

    def _begin(self, schedule: Schedule) -> None:
        """A new round. One that follows a near miss first gives it the runs that the status said it would take."""
        self.end, self.finalists, self.lengths = schedule.end, self.finalists[:0], self.lengths[:0]
        self.modelled.plan = self.modelled.plan[:0]
        if self.evidence.hope and self.evidence.judged == len(self.evidence.trials):
            verdict, runs = self.evidence.hope
            if runs <= schedule.left:
                self._set(np.array([verdict.design]), np.array([runs if schedule.search else schedule.left]))

    def _plan(self, schedule: Schedule) -> None:
        from asktell.search.noise.finalists import choose  # loads scipy, which looking at a study must not

        self._set(*choose(self.evidence, schedule, self.modelled.thetas, insist=not schedule.last_call))
        self.next_look = self.ledger.spent + (0 if len(self.lengths) else max(10, schedule.end // 30))

    def _set(self, designs: Ints, lengths: Ints) -> None:
        self.finalists, self.lengths, self.first_seed = self.tally.x(designs), lengths, self.evidence.seeds

    def _search(self, n: int, schedule: Schedule) -> Floats:
        if n <= 0:
            return self.finalists[:0]
        explorer, self.modelled.schedule = self.explorer, schedule
        # When no design is worth a trial, it is new ones that are lacking.
        if explorer and not explorer.exhausted and (schedule.progress < EXPLORING or not schedule.search):
            explorer.schedule = schedule
            x = explorer.propose(min(n, max(schedule.search // 3, explorer.runs)))
            if len(x) or not explorer.exhausted:
                return x
        return self.modelled.propose(n)

    def _run(self, x: Floats, first_seed: int, runs: int, n: int) -> Floats:
        self._streams = streams.trial(first_seed, runs)[:n]
        return np.tile(x, (len(self._streams), 1))

    def streams(self, x: Floats) -> Ints:
        planned, self._streams = self._streams, None
        return super().streams(x) if planned is None else planned

    def _parts(self) -> dict[str, Repeating]:
        return {"modelled": self.modelled, **({"explorer": self.explorer} if self.explorer else {})}

    def snapshot(self) -> dict[str, Array]:
        parts = self._parts().items()
        return super().snapshot() | {
            f"{part}_{key}": a for part, search in parts for key, a in search.snapshot().items()
        }

    def restore(self, arrays: Mapping[str, Array]) -> None:
        for part, search in self._parts().items():
            search.restore(inner_arrays(arrays, f"{part}_"))
        super().restore(arrays)
