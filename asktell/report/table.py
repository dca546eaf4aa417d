"""The designs of the answer as a table: what each achieves, then what it is."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from asktell.problem import Binary, Choice, Integer, Real
from asktell.report import words
from asktell.report.snapshot import Snapshot

EXTRA_OUTPUTS = 20
BOXED_BITS = 32


@dataclass(frozen=True)
class Cell:
    text: str
    exact: Any = None  # a number in full, to sort by and to show on hover
    interval: str = ""
    broken: bool = False
    bits: Sequence[int] = ()  # drawn as boxes that line up from row to row


@dataclass(frozen=True)
class Column:
    name: str
    hint: str
    cells: list[Cell]

    @property
    def numeric(self) -> bool:
        return any(cell.exact is not None for cell in self.cells)


@dataclass(frozen=True)
class Table:
    results: list[Column]  # the objectives come first, in declared order
    design: list[Column]
    extras: list[Column]  # outputs that the problem does not name


def table(snapshot: Snapshot) -> Table:
    problem, shown = snapshot.problem, snapshot.shown
    hints = {name: [f"{words.direction(problem, name)} is better"] for name in problem.objectives}
    for constraint in problem.constraints if snapshot.has_outputs else ():
        hints.setdefault(constraint.name, []).append(words.limit_text(constraint))
    results = [_output(snapshot, name, ", ".join(hint)) for name, hint in hints.items()]
    if not snapshot.has_outputs:
        results += [_violation(snapshot, column) for column in range(len(problem.constraints))]
    extras = [
        name
        for name in (shown[0].outputs if shown else ())
        if name not in problem.outputs and all(type(solution.outputs.get(name)) in (int, float) for solution in shown)
    ]
    if snapshot.noisy:
        results.append(Column("runs", "averaged", [Cell(f"{row.runs:,}", row.runs) for row in shown]))
    design = [_variable(snapshot, name) for name in problem.variables]
    return Table(results, design, [_output(snapshot, name, "") for name in extras[:EXTRA_OUTPUTS]])


def _output(snapshot: Snapshot, name: str, hint: str) -> Column:
    problem = snapshot.problem
    values = [{**solution.outputs, **solution.objectives}[name] for solution in snapshot.shown]
    intervals = [solution.intervals.get(name, (0.0, 0.0)) for solution in snapshot.shown]
    widths = [high - low for low, high in intervals if 0 < high - low < math.inf]
    text = words.uncertain_format(statistics.median_low(widths)) if widths else words.column_format(values)
    limits = [c for c in problem.constraints if c.name == name]
    cells = []
    for value, (low, high) in zip(values, intervals, strict=True):
        broken = any(
            abs(c.violation(value)) > problem.tolerance if c.operator == "==" else c.violation(value) > 0
            for c in limits
        )
        cells.append(Cell(text(value), value, f"{text(low)} to {text(high)}" if low < high else "", broken))
    return Column(name, hint, cells)


def _violation(snapshot: Snapshot, column: int) -> Column:
    constraint = snapshot.problem.constraints[column]
    values = snapshot.shown_g[:, column].tolist()
    broken = (snapshot.points.excess[snapshot.shown_rows, column] > 0).tolist()
    text = words.column_format(values)
    cells = [Cell(text(value), value, broken=over) for value, over in zip(values, broken, strict=True)]
    return Column(
        words.constraint_text(constraint),
        "violation: 0 is met" if constraint.operator == "==" else "violation: ≤ 0 is met",
        cells,
    )


def _variable(snapshot: Snapshot, name: str) -> Column:
    variable = snapshot.problem.variables[name]
    values = [solution.values[name] for solution in snapshot.shown]
    if isinstance(variable, Real):
        text = words.variable_format(variable, values)
        bounds = f"{words.number(variable.low)} to {words.number(variable.high)}"
        return Column(name, bounds, [Cell(text(value), value) for value in values])
    if isinstance(variable, Integer):
        return Column(name, f"{variable.low:,} to {variable.high:,}", [Cell(f"{value:,}", value) for value in values])
    if isinstance(variable, Binary) and variable.size is None:
        return Column(name, "", [Cell("yes" if value else "no") for value in values])
    if isinstance(variable, Choice):
        return Column(name, "", [Cell(words.value_text(variable, value)) for value in values])
    size = variable.size or 1
    cells = [Cell(words.value_text(variable, bits), bits=bits if size <= BOXED_BITS else ()) for bits in values]
    return Column(name, f"which of 0 to {size - 1} are on", cells)
