"""Starting a process so that it can be ended with all its children, and keeping the end of what it prints."""

import contextlib
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from typing import IO, Any

from asktell.running.text import decode

_REASON_BYTES = 2_000
_REASON_LINES = 20


class Process:
    """A process in a group of its own, which Ctrl-C in the terminal does not reach: only `kill` ends it."""

    def __init__(self, arguments: Sequence[str], **options: Any) -> None:
        if sys.platform == "win32":
            options["creationflags"] = subprocess.CREATE_NEW_PROCESS_GROUP
        self.popen = subprocess.Popen(arguments, start_new_session=True, **options)
        self.timed_out = False
        self._killed = threading.Event()

    def kill(self) -> None:
        self._killed.set()
        kill_tree(self.popen.pid, alive=self.popen.returncode is None)

    def wait(self) -> int:
        """Wait for the end, and then end the children that it left behind."""
        code = self.popen.wait()
        kill_tree(self.popen.pid, alive=False)
        return code

    def deadline(self, seconds: float | None) -> contextlib.ExitStack:
        """A context in which the process is killed after so many seconds."""

        def expire() -> None:
            self.timed_out = True
            self.kill()

        stack = contextlib.ExitStack()
        if seconds is not None:
            timer = threading.Timer(min(seconds, threading.TIMEOUT_MAX), expire)
            timer.daemon = True
            timer.start()
            stack.callback(timer.join)
            stack.callback(timer.cancel)
        return stack

    def ending(self, timeout: float | None) -> str:
        """How it ended, in words that follow its name."""
        code = self.popen.returncode
        if self.timed_out:
            return f"was ended at the timeout of {timeout:g} s"
        if code in (-signal.SIGINT, -signal.SIGTERM, 128 + signal.SIGINT, 128 + signal.SIGTERM):
            # A scheduler signals every process of a job. Let our own signal arrive, so that this counts as no failure.
            self._killed.wait(1)
        if code >= 0:
            return f"ended with exit code {code}"
        return f"was killed by signal {-code} ({signal.strsignal(-code)})"


def kill_tree(pid: int, *, alive: bool) -> None:
    """The group reaches children whose parent has gone; the tree reaches those that left the group, and Windows."""
    family = []
    if alive:
        import psutil

        with contextlib.suppress(psutil.Error):
            parent = psutil.Process(pid)
            family = [parent, *parent.children(recursive=True)]
    for member in family:
        if member.pid != os.getpid():
            with contextlib.suppress(psutil.Error):
                member.kill()
    if sys.platform != "win32":
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(pid, signal.SIGKILL)


class Tail:
    """Reads a pipe to its end in a thread and keeps the last `limit` bytes, so that no output fills memory or disk."""

    def __init__(self, pipe: IO[bytes] | None, limit: int, forward: Callable[[bytes], None] | None = None) -> None:
        self._kept, self._limit = bytearray(), limit
        self._thread = threading.Thread(target=self._read, args=(pipe, forward), daemon=True)
        self._thread.start()

    def clear(self) -> None:
        self._kept.clear()

    def finish(self) -> bytes:
        self._thread.join(5)  # a child that escaped its group may hold the pipe open for ever
        return bytes(self._kept[-self._limit :])

    def _read(self, pipe: IO[bytes], forward: Callable[[bytes], None] | None) -> None:
        with pipe:
            while chunk := os.read(pipe.fileno(), 65536):
                self._kept += chunk
                if len(self._kept) > 2 * self._limit:
                    del self._kept[: -self._limit]
                if forward:
                    forward(chunk)
        if forward:
            forward(b"")


def last_lines(data: bytes) -> list[str]:
    lines = decode(data[-_REASON_BYTES:]).split("\n")
    return [line.rstrip() for line in lines if line.strip()][-_REASON_LINES:]


def with_output(reason: str, lines: Sequence[str]) -> str:
    """A reason whose first line is enough for a list of failures, followed by the end of the output."""
    if not lines:
        return reason
    return "\n".join([f"{reason}: {lines[-1].strip()[-200:]}", *(lines if len(lines) > 1 else [])])
