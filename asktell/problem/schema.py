"""The problem as plain data: the shape of study files, wire messages and stored studies."""

from collections.abc import Mapping
from typing import Any

from msgspec import UNSET, Struct

from asktell.errors import InputError
from asktell.problem.checking import convert, show, suggest
from asktell.problem.variables import Binary, Choice, Integer, Real, Variable


class _Problem(Struct):
    variables: Any
    objectives: Any
    constraints: Any = None
    rules: Any = None
    tolerance: Any = None
    noisy: bool = False
    computed: Any = None
    equations: Any = None


class _Integer(Struct):
    low: Any
    high: Any


class _Real(_Integer):
    log: bool = False
    step: Any = None


class _Binary(Struct):
    size: Any = None


class _Choice(Struct):
    values: Any


class _Objective(Struct):
    name: str
    goal: str = "min"


class _Constraint(Struct):
    name: str
    limit: Any = UNSET


KEYS = _Problem.__struct_fields__

_TYPES: dict[str, tuple[type[Struct], Any]] = {
    "real": (_Real, Real),
    "integer": (_Integer, Integer),
    "binary": (_Binary, Binary),
    "choice": (_Choice, Choice),
}


def arguments(data: object) -> dict[str, Any]:
    """The keyword arguments of `Problem` that a dictionary stands for."""
    given = _fields(convert(data, _Problem, "the problem"))
    given["variables"] = _variables(given["variables"])
    if entries := _entries(given["objectives"], "goal"):
        goals = [convert(entry, _Objective, "an objective") for entry in entries]
        check_distinct([goal.name for goal in goals], "objective")
        given["objectives"] = {goal.name: goal.goal for goal in goals}
    if entries := _entries(given["constraints"], "limit"):
        limits = [convert(entry, _Constraint, "a constraint") for entry in entries]
        given["constraints"] = [c.name if c.limit is UNSET else (c.name, c.limit) for c in limits]
    return given


def check_distinct(names: list[str], what: str) -> None:
    seen = set()
    for name in names:
        if name in seen:
            raise InputError(f"the {what} {show(name)} is listed twice")
        seen.add(name)


def _fields(struct: Struct) -> dict[str, Any]:
    return {name: getattr(struct, name) for name in struct.__struct_fields__}


def _entries(section: object, key: str) -> list[Any]:
    """A section that is written as a list of maps, or nothing if it has another shape."""
    if isinstance(section, Mapping) and section.keys() == {"name", key}:
        # MATLAB and Octave collapse a list of one. Two outputs called "name" and `key` would both hold goals or limits.
        name = section["name"]
        collapsed = isinstance(name, str) and name not in ("min", "max") and name.strip()[:2] not in ("<=", ">=", "==")
        return [section] if collapsed else []
    if isinstance(section, list | tuple):
        return [{"name": entry} if isinstance(entry, str) else entry for entry in section]
    return []


def _variables(section: object) -> dict[str, Variable]:
    if isinstance(section, Mapping) and isinstance(section.get("name"), str) and "type" in section:
        section = [section]
    if isinstance(section, list | tuple):
        for entry in section:
            if not isinstance(entry, Mapping) or not isinstance(entry.get("name"), str):
                raise InputError(f"each variable in a list needs a name and a type, not {show(entry)}")
        check_distinct([entry["name"] for entry in section], "variable")
        section = {entry["name"]: {key: entry[key] for key in entry if key != "name"} for entry in section}
    if not isinstance(section, Mapping):
        raise InputError(f"variables must be a table or a list, not {show(section)}")
    return {name: _variable(entry, f"variable {show(name)}") for name, entry in section.items()}


def _variable(entry: object, where: str) -> Variable:
    if not isinstance(entry, Mapping):
        raise InputError(f'{where} must be a table such as {{ type = "real", low = 0, high = 1 }}, not {show(entry)}')
    if "type" not in entry:
        raise InputError(f"{where} needs a 'type' ({', '.join(_TYPES)}); its keys are {show(list(entry))}")
    kind = entry["type"]
    if not isinstance(kind, str) or kind not in _TYPES:
        raise InputError(f"{where}: unknown type {show(kind)}; {suggest(kind, _TYPES)}")
    shape, build = _TYPES[kind]
    fields = _fields(convert({key: entry[key] for key in entry if key != "type"}, shape, where))
    if isinstance(fields.get("values"), int | float):
        fields["values"] = [fields["values"]]
    try:
        variable: Variable = build(**fields)
    except InputError as error:
        raise type(error)(f"{where}: {error}") from None
    return variable
