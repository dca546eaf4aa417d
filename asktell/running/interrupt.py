"""Ctrl-C as a request to stop, taken up between steps, so that it never lands between a result and its record."""

import contextlib
import signal
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, Self

_ENDINGS = tuple(getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name))


class Interrupt:
    """A context in which Ctrl-C sets `requested` and calls `wake`. Pressed again, it raises as usual."""

    def __init__(self, wake: Callable[[], None]) -> None:
        self.requested = False
        self._wake, self._at, self._raising = wake, 0.0, False
        self._before: dict[int, Any] = {}

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, *_ENDINGS):
                if signal.getsignal(number) is signal.default_int_handler:
                    self._before[number] = signal.signal(number, self._handle)
        return self

    def __exit__(self, *exception: object) -> None:
        for number, handler in self._before.items():
            signal.signal(number, handler)

    @contextlib.contextmanager
    def raising(self) -> Iterator[None]:
        """Around a run in this thread, which only an exception can end."""
        self._raising = True
        try:
            yield
        except KeyboardInterrupt:
            self.requested = True
            self._wake()
        finally:
            self._raising = False

    def _handle(self, *details: object) -> None:
        # A launcher may pass on a signal that we got as well: two at once are one.
        again = self.requested and time.monotonic() - self._at > 1
        if not self.requested:
            self.requested, self._at = True, time.monotonic()
            self._wake()
        if again or self._raising:
            raise KeyboardInterrupt


@contextlib.contextmanager
def endings_interrupt() -> Iterator[None]:
    """For commands: a scheduler's SIGTERM and a closed terminal act like Ctrl-C, unless ignored, as under nohup."""
    main = threading.current_thread() is threading.main_thread()
    taken = [number for number in _ENDINGS if main and signal.getsignal(number) == signal.SIG_DFL]
    for number in taken:
        signal.signal(number, signal.default_int_handler)
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)
