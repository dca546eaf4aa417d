"""How `run`, `work` and `demo` end: the answer, the report, and any results that could not be handed in."""

import csv
import io
import os
import tempfile
from collections.abc import Sequence
from pathlib import Path

import click

from asktell.cli import INTERRUPTED
from asktell.cli.studyfile import StudyFile
from asktell.cli.tables import print_answer
from asktell.cli.terminal import note, printable, warn
from asktell.errors import StorageError
from asktell.optimizer.engine import Engine
from asktell.running.loop import Ending
from asktell.running.simulator import Outcome
from asktell.running.text import count

NO_RESULT = 1


def conclude(study: StudyFile, engine: Engine, ending: Ending, *, more: str = "") -> None:
    """Print the answer, write the report, and exit with the code that fits."""
    from asktell.report import write_report

    status = engine.status()
    if ending != "done":
        note(f"{'Time is up' if ending == 'time' else 'Interrupted'}. The same command resumes the study.")
    elif status["reason"] == "exhausted":
        note("No untried design is left.")
    note("")
    print_answer(engine)
    if status["runs"]:
        path = study.database.with_suffix(".html")
        try:
            write_report(engine, path, study.name)
        except StorageError as error:
            warn(f"the runs are stored, but the report is not: {error}")
        else:
            click.echo(f"\nReport: {printable(path)}")
    if more:
        note(more)
    if ending == "interrupted":
        raise click.exceptions.Exit(INTERRUPTED)
    if status["runs"] and status["runs"] == status["failed"] and not engine.front():
        raise click.exceptions.Exit(NO_RESULT)


def rescue(study: StudyFile, outcomes: Sequence[Outcome]) -> None:
    """Write results that the study did not take as a sheet for `asktell tell`, wherever there is room."""
    results = [(outcome.candidate.id, outcome.outputs) for outcome in outcomes if outcome.outputs]
    if not results:
        return
    names = list(dict.fromkeys(name for _, outputs in results for name in outputs if name not in _taken(study)))
    sheet = io.StringIO()
    csv.writer(sheet).writerows([["id", *names], *([id, *map(outputs.get, names)] for id, outputs in results)])
    for folder in (study.database.parent, None):
        try:
            handle, path = tempfile.mkstemp(".csv", f"{study.database.stem}-untold-", folder)
            with os.fdopen(handle, "w", encoding="utf-8", newline="") as file:
                file.write(sheet.getvalue())
        except OSError:
            continue
        warn(
            f"{count(len(results), 'finished run')} could not be handed in. While no server holds the study, use\n"
            f"  asktell tell {study.path} {Path(path)}"
        )
        return
    warn(f"these finished runs could not be stored; save them as a file for `asktell tell`:\n{sheet.getvalue()}")


def _taken(study: StudyFile) -> tuple[str, ...]:
    """Columns that mean something else in a sheet."""
    return ("id", "seed", "error", *(study.problem.columns if study.problem else ()))
