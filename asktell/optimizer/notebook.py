"""What a study looks like in a notebook: lists that turn into pandas frames, and summaries in HTML."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any, SupportsIndex, TypeVar, overload

from asktell.optimizer.views import Run, Solution
from asktell.problem import Problem

SHOWN_ROWS = 10

Row = TypeVar("Row", bound=Run | Solution)


class Rows(list[Row]):
    """A list of runs or solutions that knows its columns."""

    def __init__(self, problem: Problem, rows: Iterable[Row]) -> None:
        super().__init__(rows)
        self._problem: Problem = problem

    @overload
    def __getitem__(self, index: SupportsIndex) -> Row: ...
    @overload
    def __getitem__(self, index: slice) -> "Rows[Row]": ...
    def __getitem__(self, index: SupportsIndex | slice) -> "Row | Rows[Row]":
        if isinstance(index, slice):
            return type(self)(self._problem, super().__getitem__(index))
        return super().__getitem__(index)

    def to_pandas(self) -> Any:
        """A `pandas.DataFrame` with a row for each item, and a column for each variable, bit and output."""
        try:
            import pandas
        except ImportError:
            raise ImportError("to_pandas() needs pandas: pip install pandas") from None
        return pandas.DataFrame(self._table())

    def _columns(self) -> list[tuple[str, list[Any]]]:
        problem = self._problem
        designs = [[cell for value in row.values.values() for cell in _cells(value)] for row in self]
        columns = [(name, [design[at] for design in designs]) for at, name in enumerate(problem.columns)]
        outputs = [{**row.outputs, **row.objectives} for row in self]
        names = dict.fromkeys([*problem.objectives, *(name for row in outputs for name in row)])
        return columns + [(name, [row.get(name) for row in outputs]) for name in names]

    def _table(self) -> dict[str, list[Any]]:
        """The columns by name. A name that an earlier column has taken gets an underscore."""
        table: dict[str, list[Any]] = {}
        for name, cells in self._columns():
            while name in table:
                name += "_"
            table[name] = cells
        return table

    def _repr_html_(self) -> str:
        head = self[:SHOWN_ROWS]._table()
        more = f"<p>and {len(self) - SHOWN_ROWS:,} more; <code>.to_pandas()</code> has them all</p>"
        return _html_table(list(head), zip(*head.values(), strict=True)) + more * (len(self) > SHOWN_ROWS)


class Runs(Rows[Run]):
    def _columns(self) -> list[tuple[str, list[Any]]]:
        constraints, tolerance = self._problem.constraints, self._problem.tolerance
        violations = [
            (f"violation of {constraint}", [None if run.error else run.violations[at] for run in self])
            for at, constraint in enumerate(constraints)
        ]
        feasible = [
            not run.error
            and all(
                abs(g) <= tolerance if c.operator == "==" else g <= 0
                for c, g in zip(constraints, run.violations, strict=True)
            )
            for run in self
        ]
        named = super()._columns()
        declared = len(self._problem.columns) + len(self._problem.objectives)
        verdicts: list[tuple[str, list[Any]]] = [("feasible", feasible), ("error", [run.error for run in self])]
        # An extra output may be called "error" too, and must not take that column from the failures.
        extras = [(f"{name}_" if name == "error" else name, cells) for name, cells in named[declared:]]
        numbers = [("id", [run.id for run in self]), ("seed", [run.seed for run in self])]
        return [*numbers, *named[:declared], *extras, *violations, *verdicts]


class Solutions(Rows[Solution]):
    def _columns(self) -> list[tuple[str, list[Any]]]:
        columns = super()._columns()
        if self._problem.noisy:
            for name in dict.fromkeys(name for solution in self for name in solution.intervals):
                for at, end in enumerate(("low", "high")):
                    columns.append((f"{name} {end}", [row.intervals.get(name, (None, None))[at] for row in self]))
            columns.append(("runs", [solution.runs for solution in self]))
        return columns


def summary(kind: str, problem: Problem, status: Mapping[str, Any], front: Sequence[Solution]) -> str:
    """The state of a study and its answer so far, in HTML."""
    budget = "" if status["budget"] is None else f" of {status['budget']:,}"
    counts = [f"{status['runs']:,}{budget} runs", *(f"{status[key]:,} {key}" for key in ("failed", "pending"))]
    goals = ", ".join(f"{goal}imise {name}" for name, goal in problem.objectives.items())
    limits = f", subject to {', '.join(map(str, problem.constraints))}" if problem.constraints else ""
    if front:
        answer = "The best design" if len(problem.objectives) == 1 else f"The front of {len(front):,}"
        answer += f"{'' if status['done'] else ' so far'}:"
    else:
        answer = f"No design is {'confirmed ' * problem.noisy}feasible{'' if status['done'] else ' yet'}."
    # The classes keep MathJax from reading a name with dollar signs as a formula.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{escape(kind)}</b>: {escape(goals + limits)}<br>'
        f"{', '.join(counts)}{'; done' if status['done'] else ''}</p>"
        f"<p>{answer}</p>{Solutions(problem, front)._repr_html_() if front else ''}</div>"
    )


def _cells(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _html_table(names: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    def text(cell: Any) -> str:
        return "" if cell is None else f"{cell:.6g}" if isinstance(cell, float) else escape(str(cell)[:200])

    head = "".join(f"<th>{escape(name)}</th>" for name in names)
    body = "".join(f"<tr>{''.join(f'<td>{text(cell)}</td>' for cell in row)}</tr>" for row in rows)
    return f'<table class="tex2jax_ignore mathjax_ignore"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>'
