"""Frames to plain data and back, in MessagePack or JSON. No sockets here."""

import json
import re
from itertools import chain
from typing import Any

import msgpack
import msgspec

from asktell.errors import InputError, TooLargeError
from asktell.problem.checking import show
from asktell.problem.limits import check
from asktell.service import limits

_JSON = re.compile(rb"(?:\xef\xbb\xbf)?\s*\{")
_TOO_DEEP = f"the request is nested too deeply: the limit is {limits.NESTING} levels"


def is_json(frame: bytes) -> bool:
    return _JSON.match(frame) is not None


def encode(message: dict[str, Any], as_json: bool) -> bytes:
    return msgspec.json.encode(message) if as_json else msgspec.msgpack.encode(message)


def decode(frame: bytes) -> dict[str, Any]:
    """A request, with binary turned into text everywhere but in `request`, which is echoed as it came."""
    check(len(frame), limits.REQUEST_BYTES, "bytes in one request")
    try:
        message, strict = _from_json(frame) if is_json(frame) else (_from_msgpack(frame), True)
    except (RecursionError, msgpack.StackError):
        raise TooLargeError(_TOO_DEEP) from None
    if not isinstance(message, dict):
        raise InputError(f'a request is a map such as {{"op": "hello"}}, not {show(message)}')
    if _is_plain(message) and strict:
        return message
    plain: dict[str, Any] = _plain(message)
    if isinstance(label := message.get("request", message.get(b"request")), bytes):
        plain["request"] = label
    return plain


def _from_json(frame: bytes) -> tuple[Any, bool]:
    """The value, and whether it was strict JSON."""
    if len(frame) > limits.CONTAINERS:
        check(frame.count(b"[") + frame.count(b"{"), limits.CONTAINERS, "lists and maps in one request")
    try:
        return msgspec.json.decode(frame), True
    except ValueError:
        pass
    # What other languages really send: NaN and Infinity, a byte order mark, C's final NUL, text in a code page.
    try:
        return json.loads(frame.rstrip(b"\0").decode("utf-8-sig", "replace"), strict=False), False
    except ValueError as error:
        raise InputError(f"the request is not valid JSON: {error}") from None


def _from_msgpack(frame: bytes) -> Any:
    seen = 0

    def counted(container: object) -> object:
        nonlocal seen
        seen += 1
        check(seen, limits.CONTAINERS, "lists and maps in one request")
        return container

    hooks = {"list_hook": counted, "object_hook": counted} if len(frame) > limits.CONTAINERS else {}
    try:
        return msgpack.unpackb(
            frame, strict_map_key=False, unicode_errors="replace", timestamp=1, ext_hook=_extension, **hooks
        )
    except (TooLargeError, msgpack.StackError):
        raise
    except (ValueError, TypeError, OverflowError):
        raise InputError(
            f"the request is neither one MessagePack map nor a JSON object; it begins {show(frame[:20])}"
        ) from None


def _extension(code: int, data: bytes) -> str | None:
    """Some JavaScript libraries pack `undefined` as extension 0."""
    return None if code == 0 and len(data) == 1 else f"<MessagePack extension {code}>"


def _is_plain(message: dict[Any, Any]) -> bool:
    """Whether all keys are text and nothing is binary. It checks the depth too, a whole level at a time for speed."""
    plain = True
    maps: list[Any] = [message]
    lists: list[Any] = []
    for _ in range(limits.NESTING):
        level = [*chain.from_iterable(map(dict.values, maps)), *chain.from_iterable(lists)]
        kinds = set(map(type, level))
        plain = plain and bytes not in kinds and set(map(type, chain.from_iterable(maps))) <= {str}
        maps = [item for item in level if type(item) is dict] if dict in kinds else []
        lists = [item for item in level if type(item) is list] if list in kinds else []
        if not maps and not lists:
            return plain
    raise TooLargeError(_TOO_DEEP)


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(_plain(key)): _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, str):
        value = value.encode(errors="replace")  # JSON can spell a lone surrogate, which UTF-8 cannot
    return value.decode(errors="replace") if isinstance(value, bytes) else value
