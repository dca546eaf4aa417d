"""The `[simulator]` table of a study file."""

import math
from typing import Literal

from msgspec import Struct

from asktell.errors import InputError
from asktell.problem.checking import convert


class SimulatorSettings(Struct, frozen=True):
    python: str | None = None
    command: list[str | int | float] | str | None = None
    format: Literal["json", "dakota"] | None = None
    templates: list[str] | dict[str, str] | str | None = None
    files: list[str] | str | None = None
    stdin: str | None = None
    output: str | None = None
    patterns: dict[str, str] | None = None
    timeout: float | None = None
    retries: int = 0

    @classmethod
    def from_dict(cls, table: object) -> "SimulatorSettings":
        settings = convert(table, cls, "[simulator]")
        if (settings.python is None) == (settings.command is None):
            raise InputError(
                '[simulator] needs either python = "model.py:simulate" or command = ["./program", "argument"]'
            )
        if settings.python is not None:
            for key in ("format", "templates", "files", "stdin", "output", "patterns"):
                if getattr(settings, key) is not None:
                    raise InputError(f"[simulator]: {key!r} is for a command, and this simulator is a Python function")
        if settings.timeout is not None and not 0 < settings.timeout < math.inf:
            raise InputError(f"[simulator]: timeout must be a number of seconds above 0, not {settings.timeout:g}")
        if settings.retries < 0:
            raise InputError(f"[simulator]: retries must be 0 or more, not {settings.retries}")
        return settings
