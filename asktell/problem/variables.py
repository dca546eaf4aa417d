"""The four kinds of variable, and how each maps between a user's value and columns of `x`."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import numpy as np

from asktell.errors import InputError
from asktell.problem import limits
from asktell.problem.arrays import Floats
from asktell.problem.checking import finite, is_text, show, suggest, unwrap, whole

Option = str | int | float | bool


def _check_order(low: float, high: float) -> None:
    if low > high:
        raise InputError(f"the bounds are reversed: low ({low}) is above high ({high})")


@dataclass(frozen=True)
class Real:
    """A number from `low` to `high`, searched on a logarithmic scale with `log`, or on a grid of `step` from `low`."""

    low: float
    high: float
    log: bool = False
    step: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "low", finite(self.low, "low"))
        object.__setattr__(self, "high", finite(self.high, "high"))
        _check_order(self.low, self.high)
        if not math.isfinite(self.high - self.low):
            raise InputError("the bounds are too far apart to subtract")
        if not isinstance(self.log, bool | np.bool_):  # the 1 of Real(1, 9, 1) was meant for a step
            raise InputError(f"log must be true or false, not {show(self.log)}; a step is given as step=...")
        object.__setattr__(self, "log", bool(self.log))
        if self.log and self.low <= 0:
            raise InputError(f"a log scale needs low above 0, not {self.low}")
        if self.step is None:
            return
        object.__setattr__(self, "step", finite(self.step, "step"))
        if self.step <= 0:
            raise InputError(f"step must be above 0, not {self.step}")
        if self.log:
            raise InputError("log and step cannot be used together")
        if max(abs(self.low), abs(self.high)) / self.step > 1e14:
            raise InputError(f"step {self.step} is too fine for these bounds; leave it out")

    @property
    def _decimals(self) -> int:
        """The decimals that a value on the grid needs, so that 0.1 + 2 * 0.1 is handed out as 0.3."""
        return max(0, *(-int(Decimal(repr(number)).as_tuple().exponent) for number in (self.low, self.step)))

    def _encode(self, value: object) -> list[float]:
        number = finite(value, "the value")
        if not self.low <= number <= self.high:
            raise InputError(f"{number} is outside the bounds {self.low} to {self.high}")
        if self.step is not None:
            steps = (number - self.low) / self.step
            if abs(steps - round(steps)) > 1e-6 + 1e-15 * abs(number) / self.step:
                raise InputError(f"{number} is not {self.low} plus a whole number of steps of {self.step}")
        return [number]

    def _decode(self, columns: Floats) -> list[Any]:
        return list(columns[:, 0].tolist())

    def _to_dict(self) -> dict[str, Any]:
        extras = {"log": True} if self.log else {"step": self.step} if self.step else {}
        return {"type": "real", "low": self.low, "high": self.high, **extras}


@dataclass(frozen=True)
class Integer:
    """A whole number from `low` to `high`, both included."""

    low: int
    high: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "low", whole(self.low, "low", -(2**51), 2**51))
        object.__setattr__(self, "high", whole(self.high, "high", -(2**51), 2**51))
        _check_order(self.low, self.high)

    def _encode(self, value: object) -> list[float]:
        number = whole(value, "the value")
        if not self.low <= number <= self.high:
            raise InputError(f"{number} is outside the bounds {self.low} to {self.high}")
        return [float(number)]

    def _decode(self, columns: Floats) -> list[Any]:
        return list(columns[:, 0].astype("int64").tolist())

    def _to_dict(self) -> dict[str, Any]:
        return {"type": "integer", "low": self.low, "high": self.high}


@dataclass(frozen=True)
class Binary:
    """0 or 1; with a `size`, a list of that many."""

    size: int | None = None

    def __post_init__(self) -> None:
        if self.size is not None:
            object.__setattr__(self, "size", whole(self.size, "size", 1))
            limits.check(self.size, limits.COLUMNS, "bits")

    def _encode(self, value: object) -> list[float]:
        value = unwrap(value)
        bits = [unwrap(bit) for bit in value] if isinstance(value, list | tuple) else [value]
        if len(bits) != (self.size or 1) or not all(isinstance(bit, int | float) and bit in (0, 1) for bit in bits):
            expected = "0 or 1" if self.size is None else f"a list of {self.size} bits, each 0 or 1"
            raise InputError(f"expected {expected}, not {show(value)}")
        return [float(bit) for bit in bits]

    def _decode(self, columns: Floats) -> list[Any]:
        return list((columns[:, 0] if self.size is None else columns).astype("int64").tolist())

    def _to_dict(self) -> dict[str, Any]:
        return {"type": "binary"} if self.size is None else {"type": "binary", "size": self.size}


def option_key(option: Option) -> tuple[int, Any]:
    """Tells True from 1 but not 1 from 1.0, and sorts options of mixed types."""
    return (0 if isinstance(option, bool) else 2 if isinstance(option, str) else 1, option)


@dataclass(frozen=True)
class Choice:
    """One of some texts, numbers or booleans, which have no order."""

    values: Sequence[Option] = field(compare=False)
    _keys: tuple[tuple[int, Any], ...] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        given: object = unwrap(self.values)
        if isinstance(given, str | bytes | Mapping | set | frozenset) or not isinstance(given, Iterable):
            raise InputError(f"a choice needs a list of values, not {show(given)}")
        options = tuple(unwrap(option) for option in given)
        limits.check(len(options), limits.CHOICES, "values in a choice")
        if not options:
            raise InputError("a choice needs at least one value")
        keys: dict[tuple[int, Any], None] = {}
        for option in options:
            number = isinstance(option, float) and math.isfinite(option)
            if not (is_text(option) or number or (isinstance(option, int) and abs(option) < 2**63)):
                raise InputError(f"a choice holds texts, finite numbers or booleans, not {show(option)}")
            if option_key(option) in keys:
                raise InputError(f"the choice lists {show(option)} twice")
            keys[option_key(option)] = None
        object.__setattr__(self, "values", options)
        object.__setattr__(self, "_keys", tuple(keys))

    def _encode(self, value: object) -> list[float]:
        value = unwrap(value)
        if isinstance(value, str | int | float) and option_key(value) in self._keys:
            return [float(self._keys.index(option_key(value)))]
        raise InputError(f"{show(value)} is not one of the choices; {suggest(value, map(str, self.values))}")

    def _decode(self, columns: Floats) -> list[Any]:
        return [self.values[index] for index in columns[:, 0].astype("int64").tolist()]

    def _to_dict(self) -> dict[str, Any]:
        return {"type": "choice", "values": list(self.values)}


Variable = Real | Integer | Binary | Choice


def layout(variables: Mapping[str, Variable]) -> dict[str, slice]:
    """The columns of `x` that each variable takes."""
    slices, start = {}, 0
    for name, variable in variables.items():
        width = (variable.size or 1) if isinstance(variable, Binary) else 1
        slices[name] = slice(start, start + width)
        start += width
    limits.check(start, limits.COLUMNS, "columns (every bit is one)")
    return slices
