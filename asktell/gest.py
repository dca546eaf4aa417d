"""The optimiser as a gest-api generator, for libEnsemble, Xopt and Optimas. Needs `pip install "asktell[gest]"`."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from asktell.errors import InputError
from asktell.optimizer import Candidate, Optimizer
from asktell.optimizer.results import Results, from_failure, from_outputs
from asktell.problem import Choice, Integer, Problem, Real
from asktell.problem.checking import show, unwrap, whole
from asktell.problem.variables import Variable, option_key

try:
    from gest_api import generator, vocs
except ImportError as error:
    raise ImportError('asktell.gest needs gest-api: pip install "asktell[gest]"') from error

__all__ = ["Generator"]


class Generator(generator.Generator):  # type: ignore[misc]
    """`settings` are those of `Optimizer`. `.optimizer` is that optimiser, with the front and the history."""

    returns_id = True

    def __init__(self, vocs: Any, **settings: Any) -> None:
        super().__init__(vocs)
        self.vocs = vocs
        self.optimizer = Optimizer(_problem(vocs), **settings)
        self._spare: list[Candidate] = []  # handed out by the optimiser for a request that could not be met in full

    def _validate_vocs(self, vocs: Any) -> None:
        _problem(vocs)

    def suggest(self, num_points: int | None = None) -> list[dict[str, Any]]:
        """Exactly `num_points` points, or a ValueError. With None, the algorithm's own batch, which may be empty."""
        if num_points is None:
            self._spare = self._spare or list(self.optimizer.ask())
        n = len(self._spare) if num_points is None else whole(num_points, "num_points", 0)
        while len(self._spare) < n and (batch := self.optimizer.ask(n - len(self._spare))):
            self._spare += batch
        if len(self._spare) < n:
            raise InputError(f"cannot suggest {n} points, only {len(self._spare)}: {self._why_short()}")
        points, self._spare = self._spare[:n], self._spare[n:]
        constants = {name: constant.value for name, constant in self.vocs.constants.items()}
        return [{**point.values, **constants, "_id": point.id} for point in points]

    def ingest(self, results: Iterable[Mapping[str, Any]]) -> None:
        """Take all of the results or none. One without `_id` is known from before; one that lacks an output failed."""
        problem, told, added = self.optimizer.problem, [], []
        for point in results:
            id = unwrap(point.get("_id"))
            outputs = {name: point[name] for name in self.vocs.observables if name in point}
            outputs |= {name: point.get(name) for name in problem.outputs}
            if id is None or id != id:  # a data frame fills the gap with NaN
                values = {name: point[name] for name in problem.variables if name in point}
                problem._encode(values)
                from_outputs(problem, 0, outputs)
                added.append((values, outputs))
            else:
                result = from_outputs(problem, id, outputs)
                missing = [name for name in problem.outputs if name not in point]
                told.append(from_failure(problem, id, f"the output {missing[0]!r} is missing") if missing else result)
        if told:
            self.optimizer._submit(Results.join(told))
        for values, outputs in added:
            self.optimizer.add(values, outputs)

    def _why_short(self) -> str:
        status = self.optimizer.status()
        if status["budget"] is not None and status["runs"] + status["pending"] >= status["budget"]:
            return f"the budget of {status['budget']} is all handed out"
        if self.optimizer._engine.search.exhausted:
            return "no untried design is left"
        return "the algorithm needs results first"


def _problem(given: Any) -> Problem:
    if not isinstance(given, vocs.VOCS):
        raise InputError(f"expected a gest_api VOCS, not {show(given)}")
    return Problem(
        {name: _variable(name, variable) for name, variable in given.variables.items()},
        {name: _goal(name, objective) for name, objective in given.objectives.items()},
        {name: _limits(name, constraint) for name, constraint in given.constraints.items()},
    )


def _variable(name: str, variable: Any) -> Variable:
    if isinstance(variable, vocs.DiscreteVariable):
        values = sorted(Choice(list(variable.values)).values, key=option_key)  # a set's order differs between runs
        numbers = [value for value in values if type(value) is int]
        if len(numbers) == len(values) and numbers[-1] - numbers[0] == len(numbers) - 1:
            return Integer(numbers[0], numbers[-1])
        return Choice(values)
    contextual = isinstance(variable, getattr(vocs, "ContextualVariable", ()))
    kind = np.dtype(variable.dtype or float).kind
    if not isinstance(variable, vocs.ContinuousVariable) or contextual or kind not in "fiu":
        raise InputError(f"variable {name!r}: only single numbers with bounds, and sets of values, can be searched")
    low, high = variable.domain
    return Real(low, high) if kind == "f" else Integer(np.ceil(low), np.floor(high))


def _goal(name: str, objective: Any) -> str:
    if not isinstance(objective, vocs.MinimizeObjective | vocs.MaximizeObjective):
        raise InputError(f"objective {name!r} must be MINIMIZE or MAXIMIZE")
    return "min" if isinstance(objective, vocs.MinimizeObjective) else "max"


def _limits(name: str, constraint: Any) -> list[str]:
    if isinstance(constraint, vocs.BoundsConstraint):
        return [f">= {constraint.range[0]!r}", f"<= {constraint.range[1]!r}"]
    if not isinstance(constraint, vocs.LessThanConstraint | vocs.GreaterThanConstraint):
        raise InputError(f"constraint {name!r} must be LESS_THAN, GREATER_THAN or BOUNDS")
    return [f"{'<=' if isinstance(constraint, vocs.LessThanConstraint) else '>='} {constraint.value!r}"]
