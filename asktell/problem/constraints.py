"""Limits on a simulator's outputs."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

from asktell.errors import InputError
from asktell.problem.checking import show

_LIMIT = re.compile(r"\s*(<=|>=|==)\s*([-+]?(?:[0-9][0-9_]*(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)\s*")


@dataclass(frozen=True)
class Constraint:
    name: str
    operator: str
    value: float

    @classmethod
    def parse(cls, name: str, limit: object) -> "Constraint":
        match = _LIMIT.fullmatch(limit) if isinstance(limit, str) else None
        value = float(match[2].replace("_", "")) if match else math.nan
        if not match or not math.isfinite(value):
            raise InputError(
                f'constraint {name!r}: a limit is <=, >= or == and a number, such as "<= 30", not {show(limit)}'
            )
        return cls(name, match[1], value + 0.0)

    @property
    def limit(self) -> str:
        return f"{self.operator} {repr(self.value).removesuffix('.0')}"

    def violation(self, output: float) -> float:
        """Zero or less is satisfied; an equality's is its signed distance from the target."""
        return self.value - output if self.operator == ">=" else output - self.value

    def __str__(self) -> str:
        return f"{self.name} {self.limit}"


def check_compatible(constraints: Iterable[Constraint], tolerance: float) -> None:
    """Limits on one output that leave it no value would spend a whole budget on nothing."""
    floors: dict[str, tuple[float, Constraint]] = {}
    ceilings: dict[str, tuple[float, Constraint]] = {}
    for c in constraints:
        slack = tolerance if c.operator == "==" else 0
        if c.operator != "<=" and (c.name not in floors or c.value - slack > floors[c.name][0]):
            floors[c.name] = c.value - slack, c
        if c.operator != ">=" and (c.name not in ceilings or c.value + slack < ceilings[c.name][0]):
            ceilings[c.name] = c.value + slack, c
    for name, (least, floor) in floors.items():
        if name in ceilings and least > ceilings[name][0]:
            raise InputError(f"constraint {name!r}: no value is both {floor.limit} and {ceilings[name][1].limit}")
