"""`Problem`: the names and meanings of a simulator's inputs and outputs."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from asktell.errors import InputError
from asktell.problem import limits, schema
from asktell.problem.arrays import Floats
from asktell.problem.checking import finite, is_text, show, suggest, unwrap
from asktell.problem.constraints import Constraint, check_compatible
from asktell.problem.equations import Equations, absent
from asktell.problem.residuals import UserFunction
from asktell.problem.rules import Rules
from asktell.problem.solved import SolvedSpace
from asktell.problem.space import Space
from asktell.problem.variables import Binary, Variable, layout

RESERVED = ("id", "_id", "seed", "error")
DEFAULT_TOLERANCE = 1e-4
_HOLDS_LIMIT = re.compile(r"<=|>=|==|[<>=]\s*[-+]?[0-9.][0-9._eE+-]*\s*$")
_FUNCTION = {"function": True}

Limits = str | Sequence[str]


class Problem:
    """Variables to choose, objectives to minimise or maximise, constraints on outputs and rules on inputs.

    A list of objectives means "min" for each, and a list of constraints "<= 0". An equality constraint holds within
    `tolerance` (1e-4 unless stated). `noisy` says that outputs vary with the seed, and that their means are meant.

    The `computed` variables are not searched but solved for, from as many `equations`: equalities written like rules,
    or a function from a design's values to the residuals.
    """

    def __init__(
        self,
        variables: Mapping[str, Variable],
        objectives: Mapping[str, str] | Sequence[str],
        constraints: Mapping[str, Limits] | Sequence[str | tuple[str, Limits]] | None = None,
        rules: Sequence[str] | None = None,
        *,
        tolerance: float | None = None,
        noisy: bool = False,
        computed: Sequence[str] | None = None,
        equations: Sequence[str] | UserFunction | None = None,
    ) -> None:
        self.variables = _variables(variables)
        self.objectives = _objectives(objectives)
        self.constraints = _constraints(constraints)
        self.rules = tuple(_listed(rules, "rules"))
        if noisy not in (True, False):
            raise InputError(f"noisy must be true or false, not {show(noisy)}")
        self.noisy = bool(noisy)
        self.tolerance = DEFAULT_TOLERANCE if tolerance is None else finite(tolerance, "tolerance")
        if self.tolerance < 0:
            raise InputError(f"tolerance must not be negative, and is {self.tolerance}")
        if self.noisy and tolerance is None and any(c.operator == "==" for c in self.constraints):
            raise InputError("a noisy problem with an equality constraint needs its tolerance stated")
        check_compatible(self.constraints, self.tolerance)
        #: The outputs that a run must give: the objectives, then the other constrained ones.
        self.outputs = tuple(dict.fromkeys([*self.objectives, *(c.name for c in self.constraints)]))
        self._slices = layout(self.variables)
        #: The names of the columns of `x`.
        self.columns = tuple(column for name, v in self.variables.items() for column in _columns(name, v))
        for name in self.outputs:
            if name in self.variables:
                hint = "" if name in self.objectives else "; a limit on a variable belongs in its bounds or in a rule"
                raise InputError(f"{name!r} is the name of both a variable and an output{hint}")
        schema.check_distinct([*self.columns, *self.outputs], "name")
        self._signs = np.array([1.0 if goal == "min" else -1.0 for goal in self.objectives.values()])
        self.computed: tuple[str, ...] = tuple(_listed(computed, "computed"))
        self.equations = equations if callable(equations) else tuple(_listed(equations, "equations"))
        self._space = self._new_space()

    def _new_space(self) -> Space:
        rules = Rules(self.rules, self.variables, len(self.columns))
        if not self.computed and self.equations == ():
            return Space(self.variables.values(), rules)
        schema.check_distinct([name for name in self.computed if isinstance(name, str)], "computed variable")
        return SolvedSpace(self.variables, rules, Equations(self.computed, self.equations, self.variables))

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Problem":
        """Read the shape of a study file, less its `name`, `[search]` and `[simulator]`."""
        return cls(**schema.arguments(data))

    def to_dict(self) -> dict[str, Any]:
        """Plain data that `from_dict` reads. It uses lists, as many languages lose the order of a map."""
        if callable(self.equations):
            raise InputError("equations given as a Python function cannot be sent or saved: write them as text")
        return self._stored()

    def _stored(self) -> dict[str, Any]:
        """`to_dict` for a study's file, where a mark takes the place of equations that are a function."""
        equations = dict(_FUNCTION) if callable(self.equations) else list(self.equations)
        return {
            "variables": [{"name": name, **variable._to_dict()} for name, variable in self.variables.items()],
            "objectives": [{"name": name, "goal": goal} for name, goal in self.objectives.items()],
            "constraints": [{"name": c.name, "limit": c.limit} for c in self.constraints],
            "rules": list(self.rules),
            "tolerance": self.tolerance,
            "noisy": self.noisy,
            **({"computed": list(self.computed), "equations": equations} if self.computed else {}),
        }

    @classmethod
    def _from_stored(cls, data: Mapping[str, Any], function: UserFunction = absent) -> "Problem":
        """Read what `_stored` gave. Without its function a problem can be looked at, but not searched."""
        return cls.from_dict({**data, "equations": function} if data.get("equations") == _FUNCTION else data)

    @property
    def _lacks_function(self) -> bool:
        return self.equations is absent

    def _solves(self, x: Floats) -> bool:
        """Whether designs satisfy the equations: the only way to tell that a function is the one a study had."""
        return not isinstance(self._space, SolvedSpace) or bool(self._space.holds(x).all())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Problem) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __reduce__(self) -> tuple[Any, ...]:
        # Compiled rules cannot be copied, but their text can.
        return Problem._from_stored, (self._stored(), self.equations if callable(self.equations) else absent)

    def __repr__(self) -> str:
        return (
            f"Problem(variables={self.variables}, objectives={self.objectives}, "
            f"constraints={[str(c) for c in self.constraints]}, rules={list(self.rules)}, noisy={self.noisy}"
            + (f", computed={list(self.computed)})" if self.computed else ")")
        )

    def _identity(self) -> tuple[Any, ...]:
        named = tuple(self.variables.items()), tuple(self.objectives.items())
        return (*named, self.constraints, self.rules, self.tolerance, self.noisy, self.computed, self.equations)

    def _decode(self, x: Floats) -> list[dict[str, Any]]:
        """Rows of `x` as plain values by name."""
        columns = [variable._decode(x[:, self._slices[name]]) for name, variable in self.variables.items()]
        return [dict(zip(self.variables, row, strict=True)) for row in zip(*columns, strict=True)]

    def _encode(self, values: object) -> Floats:
        """A design given by name as a row of `x`. Raises if it is outside the bounds, rules or equations."""
        if not isinstance(values, Mapping):
            raise InputError(f"a design must give values by name, not {show(values)}")
        for name in values:
            if name not in self.variables:
                raise InputError(f"{show(name)} is not a variable; {suggest(name, self.variables)}")
        row: list[float] = []
        for name, variable in self.variables.items():
            if name in self.computed and values.get(name) is None:
                row.append(np.nan)
                continue
            if name not in values:
                raise InputError(f"the design has no value for {name!r}")
            try:
                row += variable._encode(values[name])
            except InputError as error:
                raise InputError(f"variable {name!r}: {error}") from None
        return self._space.complete(self._space.snap(np.array([row]))[0])


def _columns(name: str, variable: Variable) -> list[str]:
    if isinstance(variable, Binary) and variable.size is not None:
        return [f"{name}[{index}]" for index in range(variable.size)]
    return [name]


def _name(name: Any, what: str) -> str:
    if not is_text(name) or not name.strip():
        raise InputError(f"the name of {what} must be non-empty text, not {show(name)}")
    if name in RESERVED:
        raise InputError(f"{name!r} cannot be the name of {what}: {', '.join(RESERVED)} are reserved")
    limits.check(len(name), limits.NAME_LENGTH, f"characters in the name of {what}")
    return str.__str__(name)  # str() of an enum's member would give its name


def _listed(items: object, what: str) -> list[Any]:
    items = unwrap(items)
    if items is None:
        return []
    if isinstance(items, str):
        return [items]
    if not isinstance(items, list | tuple):
        raise InputError(f"{what} must be a list, not {show(items)}")
    return [str.__str__(item) if isinstance(item, str) else item for item in items]


def _variables(variables: object) -> dict[str, Variable]:
    if not isinstance(variables, Mapping) or not variables:
        raise InputError(f"a problem needs at least one variable, given by name; got {show(variables)}")
    limits.check(len(variables), limits.VARIABLES, "variables")
    for name, variable in variables.items():
        if not isinstance(variable, Variable):
            raise InputError(f"variable {show(name)} must be a Real, Integer, Binary or Choice, not {show(variable)}")
    return {_name(name, "a variable"): variable for name, variable in variables.items()}


def _objectives(objectives: object) -> dict[str, str]:
    if not isinstance(objectives, Mapping):
        names = [_name(name, "an objective") for name in _listed(objectives, "objectives")]
        schema.check_distinct(names, "objective")
        objectives = dict.fromkeys(names, "min")
    if not objectives:
        raise InputError("a problem needs at least one objective")
    limits.check(len(objectives), limits.OBJECTIVES, "objectives")
    for name, goal in objectives.items():
        if not isinstance(goal, str) or goal not in ("min", "max"):
            raise InputError(f'objective {show(name)}: the goal must be "min" or "max", not {show(goal)}')
    return {_name(name, "an objective"): goal for name, goal in objectives.items()}


def _constraints(constraints: object) -> tuple[Constraint, ...]:
    entries = constraints.items() if isinstance(constraints, Mapping) else _listed(constraints, "constraints")
    parsed = []
    for entry in entries:
        if isinstance(entry, Constraint):
            entry = entry.name, entry.limit
        name, stated = entry if isinstance(entry, tuple) and len(entry) == 2 else (entry, "<= 0")
        name = _name(name, "a constraint")
        if _HOLDS_LIMIT.search(name) and name == entry:
            raise InputError(f'constraint {name!r}: give the output and its limit apart, as in {{"wait": "<= 30"}}')
        for limit in stated if isinstance(stated, list | tuple) and stated else [stated]:
            parsed.append(Constraint.parse(name, limit))
            limits.check(len(parsed), limits.CONSTRAINTS, "constraints")
    return tuple(parsed)
