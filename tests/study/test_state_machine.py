"""Whatever is done to a `Study`, it equals an `Optimizer` to which the same was done, less the reopening."""

import math
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from asktell import Binary, ConflictError, Integer, Optimizer, Problem, Real, Study, UnknownIdError
from asktell.study import read
from tests.study.support import as_if_killed, everything

NUMBERS = st.floats(-1e3, 1e3) | st.sampled_from([0.0, -0.0, 1e308, math.inf, math.nan])
PICKS = st.integers(0, 1000)
OUTPUTS = st.fixed_dictionaries({"f": NUMBERS, "h": NUMBERS, "g": NUMBERS}, optional={"note": st.text() | NUMBERS})


class StudyEqualsOptimizer(RuleBasedStateMachine):
    study = None

    @initialize(seed=st.integers(0, 99), budget=st.sampled_from([None, 8, 40]), small=st.booleans())
    def create(self, seed, budget, small):
        variables = {"a": Integer(0, 1) if small else Real(0, 1), "b": Binary(2)}
        problem = Problem(variables, {"f": "min", "h": "max"}, {"g": "<= 1"})
        self.folder, self.copies = tempfile.TemporaryDirectory(), 0
        self.model = Optimizer(problem, seed=seed, budget=budget, algorithm="pso", swarm=3)
        self.study = Study(Path(self.folder.name, "0.db"), problem, seed=seed, budget=budget, algorithm="pso", swarm=3)

    def teardown(self):
        if self.study is not None:
            self.study.close()
            self.folder.cleanup()

    def both(self, call):
        assert call(self.study) == call(self.model)

    def pick(self, runs, pick):
        return runs[pick % len(runs)]

    @rule(n=st.none() | st.integers(0, 6))
    def ask(self, n):
        self.both(lambda each: each.ask(n))

    @precondition(lambda self: len(self.model.pending()))
    @rule(rows=st.lists(st.tuples(PICKS, NUMBERS, NUMBERS, NUMBERS), min_size=1, max_size=4))
    def tell(self, rows):
        told = {self.pick(self.model.pending(), pick).id: row for pick, *row in rows}
        f, g = [row[:2] for row in told.values()], [row[2:] for row in told.values()]
        self.both(lambda each: each.tell(f, g, list(told)))

    @precondition(lambda self: len(self.model.pending()))
    @rule(pick=PICKS, outputs=OUTPUTS)
    def tell_outputs(self, pick, outputs):
        id = self.pick(self.model.pending(), pick).id
        self.both(lambda each: each.tell_outputs(id, outputs))

    @precondition(lambda self: len(self.model.pending()))
    @rule(pick=PICKS, reason=st.text())
    def fail(self, pick, reason):
        id = self.pick(self.model.pending(), pick).id
        self.both(lambda each: each.tell_failure(id, reason))

    @precondition(lambda self: self.model.history())
    @rule(pick=PICKS)
    def repeat(self, pick):
        run = self.pick(self.model.history(), pick)
        if run.error:
            self.both(lambda each: each.tell_failure(run.id, "again"))
        else:
            self.both(lambda each: each.tell([list(run.objectives.values())], [run.violations], [run.id]))

    @precondition(lambda self: self.model.history())
    @rule(pick=PICKS, known=st.booleans())
    def conflict(self, pick, known):
        ids = [*self.model.pending().ids[:1], self.pick(self.model.history(), pick).id if known else 10**6]
        for each in (self.study, self.model):
            with pytest.raises(ConflictError if known else UnknownIdError):
                each.tell([[5000, 0]] * len(ids), [0] * len(ids), ids)

    @rule(a=st.integers(0, 1), b=st.lists(st.integers(0, 1), min_size=2, max_size=2), outputs=st.none() | OUTPUTS)
    def add(self, a, b, outputs):
        self.both(lambda each: each.add({"a": a, "b": b}, outputs))

    @rule(killed=st.booleans(), reissue=st.booleans())
    def reopen(self, killed, reissue):
        self.copies += 1
        path = as_if_killed(self.study.path, f"{self.copies}.db") if killed else self.study.path
        self.study.close()
        self.study = Study(path, reissue=reissue)
        if reissue:
            assert self.study.ask(len(self.model.pending())) == self.model.pending()

    @invariant()
    def equal(self):
        assert everything(self.study) == everything(self.model)
        assert read(self.study.path).status() == self.model.status()


TestStudyEqualsOptimizer = StudyEqualsOptimizer.TestCase
TestStudyEqualsOptimizer.settings = settings(
    max_examples=15,
    stateful_step_count=30,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
