"""Numbers, values and lists as a reader wants them. Everything here is plain text, escaped where it is shown."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from asktell.problem import Problem, Real
from asktell.problem.constraints import Constraint

Format = Callable[[float], str]

_SIGNS = {"<=": "≤", ">=": "≥", "==": "="}


def number(value: float, digits: int = 4) -> str:
    return column_format([value], digits)(value)


def column_format(values: Iterable[float], digits: int = 4) -> Format:
    """One format for a column: `digits` figures of its typical value, and more if its values differ by less."""
    finite = sorted(float(value) for value in values if math.isfinite(value))
    sizes = sorted(abs(value) for value in finite if value)
    if not sizes:
        return lambda value: f"{value + 0.0:.{digits}g}"
    decimals = digits - 1 - math.floor(math.log10(sizes[len(sizes) // 2]))
    if 0 < (spread := finite[-1] - finite[0]) < math.inf:
        decimals = max(decimals, min(2 - math.floor(math.log10(spread)), decimals + 6))
    if decimals > 9 and sizes[-1] < 1:
        return lambda value: f"{value + 0.0:.{digits}g}"
    decimals = max(decimals, 0)
    while decimals and all(round(value, decimals - 1) == round(value, decimals) for value in finite):
        decimals -= 1
    return _fixed(decimals)


def uncertain_format(width: float) -> Format:
    """For means whose intervals are about `width` wide: further figures would be noise."""
    decimals = 1 - math.floor(math.log10(width))
    return _fixed(max(decimals, 0)) if decimals <= 9 else number


def _fixed(decimals: int) -> Format:
    def text(value: float) -> str:
        if not abs(value) < 1e15 or (value and not round(value, decimals)):
            return f"{value:.3g}"
        return f"{value + 0.0:,.{decimals}f}"

    return text


def variable_format(variable: Real, values: Iterable[float]) -> Format:
    """A value on a grid is shown exactly."""
    if variable.step is not None:
        decimals = 0 if variable.step.is_integer() and variable.low.is_integer() else variable._decimals
        return lambda value: f"{value + 0.0:,.{decimals}f}"
    return number if variable.log else column_format(values)


def value_text(variable: object, value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(str(index) for index, bit in enumerate(value) if bit) or "none"
    if isinstance(variable, Real):
        return variable_format(variable, [value])(value)
    return str(value).lower() if isinstance(value, bool) else str(value)


def limit_text(constraint: Constraint) -> str:
    """A limit without its name, as in "≤ 30"."""
    return f"{_SIGNS[constraint.operator]} {constraint.limit[3:]}"


def constraint_text(constraint: Constraint) -> str:
    return f"{constraint.name} {limit_text(constraint)}"


def direction(problem: Problem, objective: str) -> str:
    return "lower" if problem.objectives[objective] == "min" else "higher"


def extreme(problem: Problem, objective: str) -> str:
    return "lowest" if problem.objectives[objective] == "min" else "highest"


def count(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'s' * (n != 1)}"


def share(part: float) -> str:
    """A percentage that is never rounded to all or none."""
    return "under 1%" if 0 < part < 0.01 else "over 99%" if 0.99 < part < 1 else f"{part:.0%}"


def listed(items: Sequence[str], most: int = 6) -> str:
    items = [*items[: most - 1], f"{len(items) - most + 1:,} more"] if len(items) > most else items
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def shorten(text: str, length: int) -> str:
    """Cut in the middle, as long names often differ only at the end."""
    return text if len(text) <= length else f"{text[: length * 2 // 3]}…{text[length * 2 // 3 + 1 - length :]}"


def duration(seconds: float) -> str:
    for unit, size in (("days", 86_400), ("h", 3_600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {unit}"
    return f"{max(seconds, 0):.0f} s"
