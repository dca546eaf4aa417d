"""Keeps a client's leases alive while its runs take their time."""

import threading
import time
from collections.abc import Iterable, Mapping
from contextlib import closing, suppress
from itertools import islice
from typing import Any

from asktell.errors import AsktellError
from asktell.service import limits
from asktell.service.connection import Connection, pack

_LONGEST_PAUSE = 10.0  # seconds; a server may come back with a shorter lease than it gave
_IDLE = 5.0  # seconds with nothing to renew, after which the thread and its socket end


class Renewer:
    """A thread with its own socket, which runs while there is something to renew."""

    def __init__(self, endpoint: str, keys: Mapping[int, bytes], sender: Mapping[str, Any]) -> None:
        self._endpoint, self._keys, self._sender = endpoint, keys, sender
        self._held: dict[int, float] = {}  # each candidate, and when it was received
        self._pause = _LONGEST_PAUSE
        self._changed = threading.Condition()
        self._thread: threading.Thread | None = None
        self._closed = False

    def hold(self, ids: Iterable[int], lease: float) -> None:
        with self._changed:
            self._held.update(dict.fromkeys(ids, time.monotonic()))
            self._set_lease(lease)
            if self._held and self._thread is None and not self._closed:
                self._thread = threading.Thread(target=self._run, name="asktell-leases", daemon=True)
                self._thread.start()

    def drop(self, ids: Iterable[int]) -> None:
        with self._changed:
            for id in ids:
                self._held.pop(id, None)

    def age(self, ids: Iterable[int]) -> float:
        """For how many seconds the oldest of some candidates has been held."""
        now = time.monotonic()
        return now - min((self._held.get(id, now) for id in ids), default=now)

    def close(self) -> None:
        with self._changed:
            self._closed, thread = True, self._thread
            self._changed.notify()
        if thread is not None:
            thread.join()

    def _set_lease(self, lease: float) -> None:
        pause, self._pause = self._pause, min(lease / 4, _LONGEST_PAUSE)
        if self._pause < pause:
            self._changed.notify()

    def _run(self) -> None:
        with closing(Connection(self._endpoint, self._keys)) as connection:
            busy = time.monotonic()
            while True:
                with self._changed:
                    if not self._closed:
                        self._changed.wait(self._pause)
                    if self._closed or (not self._held and time.monotonic() > busy + _IDLE):
                        self._thread = None
                        return
                    ids = iter(list(self._held))
                while some := list(islice(ids, limits.RESULTS)):
                    busy = time.monotonic()
                    with suppress(AsktellError):  # the next round tries again, and a restart renews every lease anyway
                        self._renew(connection, some)

    def _renew(self, connection: Connection, ids: list[int]) -> None:
        reply = connection.call(pack({"op": "renew", "ids": ids, **self._sender}), 30, lambda: self._closed)
        if reply["ok"]:
            self.drop(reply["finished"])
            with self._changed:
                self._set_lease(reply["lease"])
