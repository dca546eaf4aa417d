"""Turning what users pass into checked values, with errors that say what and where."""

import difflib
import math
import numbers
import re
import reprlib
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

import msgspec
import numpy as np

from asktell.errors import InputError

S = TypeVar("S", bound=msgspec.Struct)

LARGEST_INTEGER = 2**53  # beyond it, floats skip whole numbers

_brief = reprlib.Repr()
_brief.maxstring = _brief.maxother = 80


def show(value: object) -> str:
    """A value for an error message, shortened if it is long."""
    if isinstance(value, int) and value.bit_length() > 256:
        return "a huge number"
    return _brief.repr(unwrap(value))


def unwrap(value: Any) -> Any:
    """The Python value inside a numpy scalar or array; anything else as it is."""
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value


def suggest(word: object, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the likeliest meant, or else the list of known ones."""
    names = list(known)
    folded = {name.lower(): name for name in names}
    close = difflib.get_close_matches(str(word)[:200].lower(), folded, n=1)
    if close:
        return f"did you mean {folded[close[0]]!r}?"
    if not names:
        return "none is expected"
    return "expected one of " + ", ".join(names[:12]) + (", ..." if len(names) > 12 else "")


def real(value: object, what: str) -> float:
    """Any number as a float, NaN and infinities included."""
    if type(value) is float:
        return value
    value = unwrap(value)
    if not isinstance(value, str | bytes | complex) and hasattr(value, "__float__"):
        try:
            return float(value)
        except OverflowError:
            return math.inf
        except (TypeError, ValueError):
            pass
    raise InputError(f"{what} must be a number, not {show(value)}")


def finite(value: object, what: str) -> float:
    number = real(value, what)
    if isinstance(value, bool) or not math.isfinite(number):
        raise InputError(f"{what} must be a finite number, not {show(value)}")
    return number


def whole(value: object, what: str, least: int = -LARGEST_INTEGER, most: int = LARGEST_INTEGER) -> int:
    """A whole number. 3.0 is one, as many languages cannot tell it from 3."""
    value = unwrap(value)
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InputError(f"{what} must be a whole number, not {show(value)}")
    number = int(value)
    if number < least:
        raise InputError(f"{what} must be at least {least}, not {show(number)}")
    if number > most:
        raise InputError(f"{what} must be at most {most}, not {show(number)}")
    return number


def is_text(value: object) -> bool:
    """True for a string that can be stored and sent: lone surrogates cannot."""
    return isinstance(value, str) and re.search("[\ud800-\udfff]", value) is None


def convert(data: object, shape: type[S], where: str) -> S:
    """Check a map against a struct. An unknown key is an error with a suggestion."""
    if not isinstance(data, Mapping):
        raise InputError(f"{where} must be a table of keys and values, not {show(data)}")
    fields = shape.__struct_encode_fields__
    for key in data:
        if key not in fields:
            raise InputError(f"{where}: unknown key {show(key)}; {suggest(key, fields)}")
    try:
        return msgspec.convert({key: unwrap(value) for key, value in data.items()}, shape, strict=False)
    except msgspec.ValidationError as error:
        message, _, path = str(error).partition(" - at `$.")
        message = message.replace("Object missing required field", "missing key").replace("`", "'")
        place = f"{where}: {path.rstrip('`')}" if path else where
        raise InputError(f"{place}: {message[0].lower()}{message[1:]}") from None
