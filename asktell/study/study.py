"""`Study`: an optimiser whose every call is in a file before it returns."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np

from asktell.errors import InputError
from asktell.optimizer.engine import Engine
from asktell.optimizer.optimizer import Local, check_problem
from asktell.optimizer.results import Results
from asktell.optimizer.views import Batch
from asktell.problem import Problem, limits
from asktell.problem.arrays import Floats, Ints
from asktell.problem.checking import show
from asktell.search.ledger import PENDING
from asktell.study.store import Store

T = TypeVar("T")


class Study(Local):
    """A study in one SQLite file, which is created, or opened and resumed exactly where it stopped.

    A setting that is left out is the stored one, and a larger `budget` extends the study. What an earlier process left
    pending is handed out again first. `reissue=False` is for runs made by hand: it leaves those out, and what it
    hands out gets no lease from a server. One process writes a study at a time. A closed study can still be read.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        problem: Problem | None = None,
        *,
        seed: int | None = None,
        budget: int | None = None,
        algorithm: str | None = None,
        reissue: bool = True,
        **options: Any,
    ) -> None:
        if not isinstance(path, str | os.PathLike) or not os.fspath(path) or "\0" in str(path):
            raise InputError(f"a Study takes the path of its file first, not {show(path)}")
        if problem is not None:
            check_problem(problem)
        settings = {"seed": seed, "budget": budget, "algorithm": algorithm, **options}
        self._open(Path(path).expanduser(), problem, settings, reissue)

    @classmethod
    def _with_settings(cls, path: Path, problem: Problem | None, settings: Mapping[str, Any]) -> Self:
        """For settings from elsewhere, among which `path` or `reissue` must be an unknown option like any other."""
        study = cls.__new__(cls)
        study._open(path, problem, settings, True)
        return study

    def _open(self, path: Path, problem: Problem | None, settings: Mapping[str, Any], reissue: bool) -> None:
        self.path = path
        self._store = Store(path, problem, settings)
        super().__init__(self._engine.problem)
        self._via = "study" if reissue else "hand"
        left = self._engine.ledger.pending
        self._left_out, self._again = (left[:0], left) if reissue else (left, left[:0])
        self._cut_short = False  # a call was, so candidates may be on file that nobody received

    @property
    def _engine(self) -> Engine:  # type: ignore[override]
        return self._store.engine

    def close(self) -> None:
        """Let other processes write the study. Nothing is lost if this is never called."""
        self._store.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def ask(self, n: int | None = None) -> Batch:
        """Up to `n` candidates; by default the algorithm's own batch. It never waits for results, so may be empty."""
        with self._store.mutex:
            if self._cut_short:
                self._again = np.setdiff1d(self._engine.ledger.pending, [*self._untold, *self._left_out]).astype(int)
            self._cut_short = True
            batch = super().ask(n)
            self._cut_short = False
            return batch

    def _ask(self, n: int | None) -> Batch:
        limits.check(n or 0, limits.ASK, "candidates in one ask")
        self._store.check_writable()
        engine = self._engine
        if len(self._again):
            self._again = self._again[engine.ledger.state[self._again] == PENDING]
        if not len(self._again):
            return engine.batch(self._store.ask(n, self._via))
        # They make a batch of their own, so that the search is asked what it would have been without the stop.
        ids, self._again = np.split(self._again, [len(self._again) if n is None else n])
        return engine.batch(ids)

    def _tell(self, results: Results) -> None:
        self._store.tell(results)

    def _add(self, x: Floats, result: Results | None) -> int:
        return self._store.add(x, result)

    def _add_many(self, x: Floats, results: Results) -> Ints:
        """Results known from before, all or none, with a row of `x` for each. Their ids are ignored."""
        return self._store.add_many(x, results)

    def _replace(self, results: Results) -> None:
        """Correct finished runs, all or none. The old values stay in the file."""
        self._store.replace(results)

    def _atomically(self, calls: Callable[[], T]) -> T:
        """Make several calls as one: if any raises, none has happened."""
        with self._store.mutex:
            untold = self._untold.copy()
            try:
                return self._store.transaction(calls)
            except BaseException:
                self._untold, self._cut_short = untold, True
                raise

    def _note(self, key: str) -> Any:
        """Plain data that was noted in the file, or None."""
        return self._store.note(key)

    def _set_note(self, key: str, value: object) -> None:
        self._store.set_note(key, value)
