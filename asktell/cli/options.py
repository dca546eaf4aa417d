"""Options that `run`, `work` and `demo` share."""

import math
import re
from typing import Any

import click

_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86400}
_PART = re.compile(r"(\d+\.?\d*|\.\d+)\s*(s(?:ec(?:ond)?s?)?|m(?:in(?:ute)?s?)?|h(?:ours?|rs?)?|d(?:ays?)?|$)\s*")


class Duration(click.ParamType):  # type: ignore[type-arg]
    """Seconds, from `90s`, `45m`, `1.5h`, `1h30m` or `2d`. A bare number is seconds."""

    name = "duration"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        text = str(value).strip().lower()
        parts = _PART.findall(text)
        seconds = sum(float(number) * _SECONDS[unit[:1] or "s"] for number, unit in parts)
        if _PART.sub("", text) or not 0 < seconds < math.inf or (len(parts) > 1 and not parts[-1][1]):
            self.fail(f"{value!r} is not a length of time such as 90s, 45m, 2h or 1h30m", param, ctx)
        return seconds


WORKERS = click.IntRange(1, 10_000)

workers = click.option("--workers", type=WORKERS, default=1, metavar="N", help="Runs at once (default 1).")
budget = click.option(
    "--budget", type=click.IntRange(1), metavar="N", help="Runs in all, in place of the file's. More extends the study."
)
seconds = click.option(
    "--for", "seconds", type=Duration(), help="Start no run after this long (90s, 45m, 2h), and wait for those running."
)
keep_going = click.option("--keep-going", is_flag=True, help="Go on even if the first runs all fail.")
