"""`status`, `front` and `export`. They only read, so they work while another process writes the study."""

import json
import math
import textwrap
from pathlib import Path
from typing import Any

import click

from asktell.cli.sheets import layouts
from asktell.cli.sheets.writing import Output, check_told, output_option
from asktell.cli.studyfile import StudyFile, study_argument
from asktell.cli.tables import print_answer, terminal_width
from asktell.cli.terminal import note
from asktell.errors import InputError
from asktell.optimizer import Solution
from asktell.optimizer.engine import Engine
from asktell.running.text import count

_COUNTS: tuple[str, ...] = ("runs", "failed", "feasible", "pending", "designs")
_REASONS = {None: "no", "budget": "yes, the budget is spent", "exhausted": "yes, no untried design is left"}

_json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON value.")


@click.command()
@study_argument
@_json_option
def status(study: StudyFile, as_json: bool) -> None:
    """Show how far a study has come."""
    engine = study.read()
    state = engine.status()
    if as_json:
        _print_json(state)
        return
    ledger = engine.ledger
    added = int(ledger.known[: ledger.size].sum())
    queued = ledger.size - ledger.spent - added
    lines = {key: f"{state[key]:,}" for key in _COUNTS if key in state}
    lines |= {"added": f"{count(added, 'result')} from before"} if added else {}
    lines |= {"queued": f"{count(queued, 'design')} to try next"} if queued else {}
    lines |= {
        "budget": "none" if state["budget"] is None else f"{state['budget']:,}",
        "done": _REASONS[state["reason"]],
    }
    for key, text in lines.items():
        click.echo(f"{key:10}{text}")
    if state.get("note"):
        click.echo(f"\n{textwrap.fill(state['note'], terminal_width())}")


@click.command()
@study_argument
@_json_option
@click.option("--csv", "as_csv", is_flag=True, help="Print CSV.")
@output_option
def front(study: StudyFile, as_json: bool, as_csv: bool, output: Path | None) -> None:
    """Show the feasible designs that no other beats; with one objective, the best."""
    if as_json and (as_csv or output):
        raise InputError("--json cannot be used with --csv or -o, which write a sheet")
    engine = study.read()
    if not (as_json or as_csv or output):
        print_answer(engine, rows=None)
        return
    solutions = engine.front()
    if as_json:
        _print_json([_plain(solution) for solution in solutions])
    else:
        with Output(output) as out:
            _write(out, engine, layouts.front(engine, out.typed), count(len(solutions), "design"))
    if not solutions:
        note(engine.status().get("note") or "The front is empty: no run is feasible.")


@click.command()
@study_argument
@output_option
def export(study: StudyFile, output: Path | None) -> None:
    """Print every finished run as CSV, in the order told. `asktell add` reads it back."""
    engine = study.read()
    with Output(output) as out:
        _write(out, engine, layouts.runs(engine, out.typed), count(len(engine.ledger.finished), "run"))


def _write(out: Output, engine: Engine, table: layouts.Table, what: str) -> None:
    check_told(engine, out.path)
    out.draft(table)
    out.publish()
    if out.path is not None:
        note(f"Wrote {what} to {out.path}.")


def _plain(solution: Solution) -> dict[str, Any]:
    plain = {"values": solution.values, "objectives": solution.objectives, "outputs": solution.outputs}
    return {**plain, "runs": solution.runs, "intervals": solution.intervals}


def _print_json(data: object) -> None:
    click.echo(json.dumps(_strict(data), allow_nan=False, indent=2))


def _strict(data: object) -> object:
    """JSON has no NaN or infinity, which an extra output or the end of an interval may be."""
    if isinstance(data, dict):
        return {key: _strict(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_strict(value) for value in data]
    return None if isinstance(data, float) and not math.isfinite(data) else data
