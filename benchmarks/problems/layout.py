"""How a problem's variables lie in a row of `Batch.x`."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmarks.problems.case import Array, Spec


@dataclass(frozen=True)
class Column:
    low: float
    high: float
    step: float = 0.0
    log: bool = False
    ordered: bool = True


def columns(problem: Spec) -> list[Column]:
    found: list[Column] = []
    for variable in problem["variables"].values():
        if variable["type"] == "binary":
            found += [Column(0, 1, step=1)] * variable.get("size", 1)
        elif variable["type"] == "choice":
            found.append(Column(0, len(variable["values"]) - 1, step=1, ordered=False))
        else:
            step = variable.get("step", 1 if variable["type"] == "integer" else 0)
            found.append(Column(variable["low"], variable["high"], step, variable.get("log", False)))
    return found


def by_name(problem: Spec, x: Array) -> dict[str, Any]:
    """Each variable's values over the rows of x: a vector, or for a list of bits a vector for each bit."""
    values: dict[str, Any] = {}
    start = 0
    for name, variable in problem["variables"].items():
        width = variable.get("size", 1)
        if "size" in variable:
            values[name] = x[:, start : start + width].T
        elif variable["type"] == "choice":
            values[name] = np.array(variable["values"], dtype=object)[x[:, start].astype(int)]
        else:
            values[name] = x[:, start]
        start += width
    return values
