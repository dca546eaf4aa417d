"""What the tables hold as JSON text, and the search's arrays as bytes. Every number comes back bit for bit."""

import json
from collections.abc import Mapping
from typing import Any

import msgspec
import numpy as np

from asktell.problem.arrays import Array, Floats, Ints

_NUMBERS = msgspec.json.Decoder(list[float])
_INTEGERS = msgspec.json.Decoder(list[int])
_ARRAYS = msgspec.msgpack.Decoder(dict[str, tuple[str, list[int], bytes]])


def to_json(value: object) -> str:
    text = msgspec.json.encode(value).decode()
    # msgspec writes NaN and the infinities as null. The standard library keeps them, as JSON5 does.
    return json.dumps(value, ensure_ascii=False, separators=(",", ":")) if "null" in text else text


def from_json(text: str) -> Any:
    try:
        return msgspec.json.decode(text)
    except msgspec.DecodeError:
        return json.loads(text)


def rows_to_json(table: Floats) -> list[str]:
    """A JSON list for each row."""
    return msgspec.json.Encoder().encode_lines(table.tolist()).decode().splitlines()


def integers(joined: bytes | None) -> Ints:
    """The whole numbers that SQLite has joined with commas."""
    return np.fromiter(_INTEGERS.decode(b"[%b]" % (joined or b"")), np.int64)


def numbers(joined: bytes | None, count: int, width: int) -> Floats:
    """The table in `count` JSON lists that SQLite has joined with commas."""
    flat = _NUMBERS.decode(b"[%b]" % joined.translate(None, b"[]")) if joined and width else []
    if len(flat) != count * width:
        raise ValueError("a row has the wrong number of values")
    return np.fromiter(flat, float, len(flat)).reshape(count, width)


def pack(arrays: Mapping[str, Array]) -> bytes:
    for name, array in arrays.items():
        if array.dtype.hasobject:
            raise TypeError(f"the search's {name!r} is not an array of numbers")
    return msgspec.msgpack.encode({name: (a.dtype.str, a.shape, a.tobytes()) for name, a in arrays.items()})


def unpack(data: bytes) -> dict[str, Array]:
    parts = _ARRAYS.decode(data).items()
    return {name: np.frombuffer(raw, dtype).reshape(shape).copy() for name, (dtype, shape, raw) in parts}
