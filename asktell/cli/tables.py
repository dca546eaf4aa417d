"""A study's answer as text for a terminal."""

import math
import shutil
import sys
import textwrap
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import click
import numpy as np

from asktell.cli.terminal import printable
from asktell.optimizer import Run, Solution
from asktell.optimizer.engine import Engine
from asktell.problem import Problem, Real
from asktell.running.text import count

ROWS = 12
_GAP = "  "

Column = tuple[str, list[str]]


def print_answer(engine: Engine, *, rows: int | None = ROWS) -> None:
    """Print the front, thinned to `rows`, or else the nearest miss; then what failed."""
    click.echo(answer(engine, rows=rows))


def answer(engine: Engine, *, rows: int | None = ROWS, width: int | None = None) -> str:
    width = width or terminal_width()
    solutions = engine.front()
    status = engine.status()
    if solutions:
        parts = [_front(engine, solutions, rows, width)]
    elif status.get("likeliest"):
        parts = [_unconfirmed(engine, rows, width)]
    else:
        parts = [_no_front(engine, width)]
    if status.get("note"):
        parts.append(textwrap.fill(status["note"], width))
    if engine.errors:
        parts.append(_failures(engine, width))
    return "\n\n".join(parts)


def terminal_width() -> int:
    """A file or a pipe has no edge, but is still read by people."""
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else 120


def table(columns: Sequence[Column], width: int | None = None) -> str:
    """Columns side by side. Those that do not fit go on below, behind the first again: nothing is cut off."""
    from rich.cells import cell_len

    width = width or terminal_width()
    padded = []
    for header, cells in columns:
        texts = [printable(text) for text in (header, *cells)]
        size = max(map(cell_len, texts))
        words = any(text[:1].isalpha() for text in texts[1:])
        gaps = [" " * (size - cell_len(text)) for text in texts]
        lines = [text + gap if words else gap + text for text, gap in zip(texts, gaps, strict=True)]
        padded.append([lines[0], "-" * size, *lines[1:]])
    blocks = [padded[:1]]
    for column in padded[1:]:
        if len(blocks[-1]) > 1 and sum(len(c[1] + _GAP) for c in blocks[-1]) + len(column[1]) > width:
            blocks.append(padded[:1])
        blocks[-1].append(column)
    return "\n\n".join("\n".join(_GAP.join(row).rstrip() for row in zip(*block, strict=True)) for block in blocks)


def number(value: float, digits: int = 5) -> str:
    """A number to `digits` figures, but never with its whole part rounded."""
    if 10**digits > abs(value) + 0.5 or not abs(value) < 1e12:
        return f"{value + 0.0:.{digits}g}"
    return f"{value:.0f}"


def value_text(value: object) -> str:
    """A variable's value in a cell. Bits are in groups of five, so that a place can be counted."""
    if isinstance(value, list):
        return " ".join("".join(map(str, value[at : at + 5])) for at in range(0, len(value), 5))
    if isinstance(value, bool):
        return str(value).lower()
    return number(value) if isinstance(value, float) else str(value)


def _front(engine: Engine, solutions: list[Solution], rows: int | None, width: int) -> str:
    problem, total = engine.problem, len(solutions)
    solutions = _thinned(solutions, rows)
    runs = count(engine.status()["runs"], "run")
    if total == 1:
        title, body = f"The best design after {runs}:", _design(problem, solutions[0], width)
    else:
        some = f"{len(solutions)} of its {total} designs" if len(solutions) < total else f"{total} designs"
        title, body = f"The front after {runs}, {some}:", _designs(problem, solutions, width)
    return f"{title}\n\n{body}"


def _unconfirmed(engine: Engine, rows: int | None, width: int) -> str:
    """A noisy study with no answer yet: the likeliest design, or the trade-off as far as the search has seen it."""
    status, so_far = engine.status(), engine.provisional()
    runs = count(status["runs"], "run")
    if len(so_far) > 1 and not status["done"]:
        return f"The front so far, after {runs}:\n\n{_designs(engine.problem, _thinned(so_far, rows), width)}"
    title = f"Nothing is confirmed feasible after {runs}. The likeliest design:"
    title = title if status["done"] else f"The likeliest design so far, after {runs}:"
    likeliest = engine.likeliest()
    assert likeliest is not None
    return f"{title}\n\n{_design(engine.problem, likeliest, width)}"


def _thinned(solutions: Sequence[Solution], rows: int | None) -> list[Solution]:
    """Evenly along the front, with both of its ends."""
    if rows is None or len(solutions) <= rows:
        return list(solutions)
    return [solutions[at] for at in np.linspace(0, len(solutions) - 1, rows).round().astype(int)]


def _designs(problem: Problem, solutions: Sequence[Solution], width: int) -> str:
    index = ("#", [str(row + 1) for row in range(len(solutions))])
    results = [(name, _estimates(name, solutions)) for name in problem.outputs if name in solutions[0].outputs]
    if problem.noisy or any(solution.runs > 1 for solution in solutions):
        results.append(("runs", [str(solution.runs) for solution in solutions]))
    design = [(name, _values(problem, name, [s.values[name] for s in solutions])) for name in problem.variables]
    whole = table([index, *results, *design], width)
    return whole if "\n\n" not in whole else f"{table([index, *results], width)}\n\n{table([index, *design], width)}"


def _design(problem: Problem, shown: Solution | Run, width: int) -> str:
    """One design, a line for each output and variable."""
    rows = []
    for name in problem.outputs:
        remarks = [problem.objectives[name]] if name in problem.objectives else []
        for index, constraint in enumerate(problem.constraints):
            if constraint.name == name:
                remarks.append(constraint.limit + (_miss(problem, shown, index) if isinstance(shown, Run) else ""))
        cell = _estimates(name, [shown])[0] if name in shown.outputs else "?"
        rows.append((name, cell, ", ".join(remarks)))
    if isinstance(shown, Solution) and (problem.noisy or shown.runs > 1):
        rows.append(("runs", str(shown.runs), ""))
    size = max(len(cell) for _, cell, _ in rows)
    lines = [(name, f"{cell:{size}}{_GAP}{remark}") for name, cell, remark in rows]
    lines += [("", ""), *((name, _values(problem, name, [value], 7)[0]) for name, value in shown.values.items())]
    indent = max(len(printable(name)) for name, _ in lines)
    return "\n".join(f"{_GAP}{printable(name):{indent}}{_GAP}{printable(text)}".rstrip() for name, text in lines)


def _miss(problem: Problem, run: Run, index: int) -> str:
    violation = run.violations[index]
    if problem.constraints[index].operator == "==":
        violation = abs(violation) if abs(violation) > problem.tolerance else 0
    return f" missed by {number(violation, 4)}" if violation > 0 else ""


def _values(problem: Problem, name: str, values: list[Any], digits: int = 4) -> list[str]:
    variable = problem.variables[name]
    if isinstance(variable, Real) and variable.step is None:
        return _aligned(values, digits)
    return [repr(value) if isinstance(value, float) else value_text(value) for value in values]


def _aligned(values: Sequence[float], digits: int) -> list[str]:
    """Numbers with the same decimals, and enough of them to show what differs."""
    sizes = [abs(value) for value in values if value]
    if not sizes or not all(1e-3 <= size < 1e12 for size in sizes):
        return [number(value, digits) for value in values]
    decimals = digits - 1 - math.floor(math.log10(max(sizes)))
    for scale in (max(values) - min(values), min(sizes)):
        if scale > 1e-9 * max(sizes):
            decimals = max(decimals, 1 - math.floor(math.log10(scale)))
    decimals = max(decimals, 0)
    while decimals and all(f"{value:.{decimals}f}".endswith("0") for value in values):
        decimals -= 1
    return [f"{value + 0.0:.{decimals}f}" for value in values]


def _estimates(name: str, shown: Sequence[Solution | Run]) -> list[str]:
    """An output's cells. A mean has the decimals that its interval can tell apart."""
    means = [float(one.outputs.get(name, math.nan)) for one in shown]
    intervals = [one.intervals.get(name) if isinstance(one, Solution) else None for one in shown]
    widths = [high - low for low, high in filter(None, intervals) if 0 < high - low < math.inf]
    if not widths:
        return _aligned(means, 7 if len(shown) == 1 else 5)
    decimals = max(0, 1 - math.floor(math.log10(np.median(widths))))
    style = f".{decimals}f" if decimals <= 6 and max(map(abs, means)) < 1e12 else ".4g"
    ranges = [f"[{pair[0]:{style}}, {pair[1]:{style}}]" if pair and pair[0] < pair[1] else "" for pair in intervals]
    size = max(map(len, ranges))
    return [f"{mean:{style}} {text:>{size}}" for mean, text in zip(means, ranges, strict=True)]


def _no_front(engine: Engine, width: int) -> str:
    runs, miss = count(engine.status()["runs"], "run"), engine.nearest_miss()
    if miss is None:
        return "No run has given a result." if engine.errors else "No run has finished yet."
    return f"Nothing is feasible after {runs}. The nearest miss:\n\n{_design(engine.problem, miss, width)}"


def _failures(engine: Engine, width: int) -> str:
    errors: Mapping[int, str] = engine.errors
    kinds = Counter(error.strip().partition("\n")[0] for error in errors.values())
    lines = [f"{count(len(errors), 'run')} failed:"]
    lines += [f"{times:6,} x {printable(kind)[: 2 * width - 10]}" for kind, times in kinds.most_common(3)]
    if len(kinds) > 3:
        lines.append("  and others; `asktell export` lists every run with its reason.")
    return "\n".join(lines)
