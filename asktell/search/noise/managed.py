"""A search for a noisy problem, followed by trials of its finalists."""

from collections.abc import Mapping

import numpy as np

from asktell.problem.arrays import Array, Floats, Ints
from asktell.search.noise import streams
from asktell.search.noise.evidence import Evidence
from asktell.search.noise.repeating import Repeating
from asktell.search.noise.schedule import Schedule

_EXPLORER = "explorer_"
_WORTH_SAVING = 12  # runs


class Managed(Repeating):
    """`explorer` spends the search's part of each round, and this class the rest."""

    saved = ("finalists", "lengths", "first_seed", "end", "next_look")

    def __init__(self, evidence: Evidence, explorer: Repeating, archive: int) -> None:
        super().__init__(evidence.tally, explorer.rng, explorer.options)
        self.evidence, self.explorer, self.archive, self.batch = evidence, explorer, archive, explorer.batch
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
        schedule = Schedule.of(evidence, self.archive)
        if schedule.end != self.end:
            self._begin(schedule)
        if not len(self.lengths):
            told = len(ledger.finished)
            if schedule.search and not self.explorer.exhausted:
                # Runs that are all chosen before any result is known are little better than random ones.
                room = max(round(0.3 * schedule.end), 20, told) - ledger.in_flight
                x = self._explore(min(n, schedule.search, room), schedule)
                if len(x) or not self.explorer.exhausted:
                    return x
            if ledger.in_flight > told:
                return self.finalists[:0]
            if ledger.spent >= self.next_look or not schedule.last_call or self.explorer.exhausted:
                self._plan(schedule)
            if not len(self.lengths):
                x = self._explore(min(n, schedule.last_call or n, max(self.next_look - ledger.spent, 1)), schedule)
                self.dry = not len(x) and not ledger.in_flight
                return x
        x, runs = self.finalists[0], min(int(self.lengths[0]), schedule.left, streams.LONGEST_TRIAL)
        self.finalists, self.lengths = self.finalists[1:], self.lengths[1:]
        return self._run(x, self.first_seed, runs, n)

    def _begin(self, schedule: Schedule) -> None:
        """A new round. One that follows a near miss first gives it the runs that the status said it would take."""
        self.end, self.finalists, self.lengths = schedule.end, self.finalists[:0], self.lengths[:0]
        if self.evidence.hope and self.evidence.judged == len(self.evidence.trials):
            verdict, runs = self.evidence.hope
            if runs <= schedule.left:
                self._set(np.array([verdict.design]), np.array([runs if schedule.search else schedule.left]))

    def _plan(self, schedule: Schedule) -> None:
        from asktell.search.noise.finalists import choose  # loads scipy, which looking at a study must not

        insist = not schedule.last_call or self.explorer.exhausted
        self._set(*choose(self.evidence, schedule, self.explorer.thetas, insist))
        self.next_look = self.ledger.spent + (0 if len(self.lengths) else max(10, schedule.end // 30))

    def _set(self, designs: Ints, lengths: Ints) -> None:
        self.finalists, self.lengths, self.first_seed = self.tally.x(designs), lengths, self.evidence.seeds

    def _explore(self, n: int, schedule: Schedule) -> Floats:
        self.explorer.schedule = schedule
        return self.explorer.propose(n) if n > 0 else self.finalists[:0]

    def _run(self, x: Floats, first_seed: int, runs: int, n: int) -> Floats:
        self._streams = streams.trial(first_seed, runs)[:n]
        return np.tile(x, (len(self._streams), 1))

    def streams(self, x: Floats) -> Ints:
        planned, self._streams = self._streams, None
        return super().streams(x) if planned is None else planned

    @property
    def exhausted(self) -> bool:
        """A design that gives results can always be run again."""
        return self.dry

    def observe(self, rows: Ints) -> None:
        self.dry = False

    def snapshot(self) -> dict[str, Array]:
        return super().snapshot() | {_EXPLORER + name: array for name, array in self.explorer.snapshot().items()}

    def restore(self, arrays: Mapping[str, Array]) -> None:
        start = len(_EXPLORER)
        self.explorer.restore({name[start:]: array for name, array in arrays.items() if name.startswith(_EXPLORER)})
        super().restore(arrays)
