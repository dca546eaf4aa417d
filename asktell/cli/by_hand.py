"""`ask`, `tell`, `step` and `add`: a study whose runs are made by a person."""

import dataclasses
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import numpy as np

from asktell.cli.sheets import adding, layouts
from asktell.cli.sheets.grids import Source, is_study
from asktell.cli.sheets.numbers import COMMA, POINT
from asktell.cli.sheets.telling import Told, read_told
from asktell.cli.sheets.typed import read_assignments
from asktell.cli.sheets.writing import Output, check_unfilled, output_option
from asktell.cli.studyfile import StudyFile, load, study_argument
from asktell.cli.terminal import note, printable
from asktell.errors import InputError
from asktell.optimizer import Batch
from asktell.optimizer.engine import Engine
from asktell.optimizer.results import Results, from_failure, from_outputs
from asktell.running.text import count

if TYPE_CHECKING:
    from asktell.study import Study

_MARKS = {"point": POINT, "comma": COMMA, None: None}
_CHANGES_SHOWN = 20


def _reading_options(command: Callable[..., Any]) -> Callable[..., Any]:
    for option in (
        click.option("--encoding", metavar="NAME", help="A CSV file's code page, such as cp1251, if it is unclear."),
        click.option("--decimal", type=click.Choice(["point", "comma"]), help="The decimal mark, if it is unclear."),
        click.option("--sheet", metavar="NAME", help="The worksheet to read, if several hold runs."),
    ):
        command = option(command)
    return command


@click.command()
@study_argument
@click.option("-n", type=click.IntRange(min=1), metavar="N", help="How many; by default the algorithm's own batch.")
@click.option("--pending", is_flag=True, help="List those that are waiting for a result, and hand out no more.")
@output_option
def ask(study: StudyFile, n: int | None, pending: bool, output: Path | None) -> None:
    """Hand out candidates as a sheet, with an empty column for each output.

    Fill it in and give it to `asktell tell`. The candidates wait for as long as that takes.
    """
    with Output(output) as out:
        if pending:
            engine = study.read()
            check_unfilled(engine.problem, out.path)
            batch = engine.batch(engine.ledger.pending[:n])
            _draft(out, engine, batch)
        else:
            if study.problem is not None:  # before the study is begun, which fixes its problem
                check_unfilled(study.problem, out.path)
            with study.open(reissue=False) as opened:
                if study.problem is None:
                    check_unfilled(opened.problem, out.path)
                # One transaction, so that a sheet that cannot be written spends no candidates.
                batch = opened._atomically(lambda: _draft(out, opened._engine, opened.ask(n)))
            engine = opened._engine
        if len(batch):
            out.publish()
    if not len(batch):
        note("No candidate is pending." if pending else why_none(study, engine))
        return
    if out.path is not None:
        note(f"Wrote {count(len(batch), 'candidate')} to {out.path}.")
        note(f"Fill in the outputs, or an added column named error, then: asktell tell {study.path} {out.path}")
    if not pending and n is not None and len(batch) < n:
        note(f"Handed out {len(batch):,} of the {n:,} asked for: {_why_fewer(engine)}.")
    if not pending and (earlier := engine.ledger.in_flight - len(batch)):
        note(f"Also pending: {count(earlier, 'candidate')} from before; --pending lists them all.")


def _draft(out: Output, engine: Engine, batch: Batch) -> Batch:
    out.draft(layouts.candidates(engine.problem, batch, out.typed))
    return batch


def _why_fewer(engine: Engine) -> str:
    ledger = engine.ledger
    if ledger.budget is not None and ledger.spent >= ledger.budget:
        return f"that is the rest of the budget of {count(ledger.budget, 'run')}"
    if engine.search.exhausted:
        return "no other untried design is left"
    return "ask again for more, which may need these results first"


def why_none(study: StudyFile, engine: Engine) -> str:
    """Why nothing was handed out."""
    status = engine.status()
    if status["reason"] == "exhausted":
        return "The study is done: no untried design is left."
    if status["done"]:
        spent = f"The study is done: its budget of {count(status['budget'], 'run')} is spent."
        if study.problem is not None:
            return f"{spent} To go on, raise it in {study.path}."
        return f"{spent} To go on, name a study file with a larger one, or open it in Python with Study(..., budget=N)."
    waiting = count(status["pending"], "pending candidate")
    return f"Nothing to hand out until there are results for the {waiting}; `asktell ask --pending` lists them."


@click.command()
@study_argument
@click.argument("words", nargs=-1, metavar="[FILE | NAME=VALUE...]")
@click.option("--id", type=int, metavar="ID", help="The one candidate to tell.")
@click.option("--failed", metavar="REASON", help="That candidate's run failed.")
@click.option("--replace", is_flag=True, help="Correct results told before. The old values stay in the database.")
@_reading_options
def tell(
    study: StudyFile,
    words: Sequence[str],
    id: int | None,
    failed: str | None,
    replace: bool,
    sheet: str | None,
    decimal: str | None,
    encoding: str | None,
) -> None:
    """Take back a filled-in sheet (CSV, .xlsx, or - for standard input), or one result.

    A blank row stays pending, and text in a column named `error` marks a failed run. If any row is unclear, nothing is
    taken. Telling the same results again is harmless.

    \b
    asktell tell STUDY runs.xlsx
    asktell tell STUDY --id 7 cost=3 wait=12
    asktell tell STUDY --id 7 --failed "the sample was spoilt"
    """
    if id is None and (failed is not None or len(words) != 1 or ("=" in words[0] and not Path(words[0]).exists())):
        raise InputError("give one sheet, or --id with that run's outputs (--id 7 cost=3) or with --failed REASON")
    if id is not None and bool(words) == (failed is not None):
        raise InputError("after --id, give either the run's outputs, as in cost=3, or --failed REASON")
    if not study.database.exists():
        raise InputError(
            f"{study.path} has not handed out anything yet: `asktell ask` does, and `asktell add` takes earlier results"
        )
    with study.open(reissue=False) as opened:
        engine, problem = opened._engine, opened.problem
        if id is None:
            told = read_told(engine, Source(Path(words[0]), sheet, encoding, _MARKS[decimal]), replace)
        else:
            told = Told(engine, replace)
            if failed is None:
                told.take(from_outputs(problem, id, read_assignments(problem, words, _MARKS[decimal])))
            else:
                told.take(from_failure(problem, id, failed))
        opened._atomically(lambda: _apply_told(opened, told))
    for line in told.notes:
        note(line)
    more = len(told.changes) - _CHANGES_SHOWN
    for line in (*told.changes[:_CHANGES_SHOWN], *([f"and {more:,} more"] if more > 0 else [])):
        click.echo(printable(line))
    failures = sum(len(result.errors) for result in told.fresh)
    parts = [f"Told {count(len(told.fresh), 'result')}" + (f" ({failures:,} failed)" if failures else "")]
    parts += [f"corrected {len(told.corrections):,}"] if told.corrections else []
    parts += [f"{told.repeats:,} had been told before"] if told.repeats else []
    click.echo(f"{'; '.join(parts)}. {progress(opened._engine)}")


def _apply_told(study: "Study", told: Told) -> None:
    if told.corrections:
        study._replace(Results.join(told.corrections))
    if told.fresh:
        study._submit(Results.join(told.fresh))


def progress(engine: Engine) -> str:
    status = engine.status()
    runs = (
        count(status["runs"], "run")
        if status["budget"] is None
        else f"{status['runs']:,} of {count(status['budget'], 'run')}"
    )
    return f"{runs} finished" + ("; the study is done." if status["done"] else f", {status['pending']:,} pending.")


@click.command()
@study_argument
def step(study: StudyFile) -> None:
    """Show one design, prompt for its outputs, and tell them; then the next.

    At any prompt, type skip, fail, back or quit. A candidate that is skipped or left stays pending, and comes first
    the next time.
    """
    from asktell.cli.stepping import converse

    with study.open(reissue=False) as opened:
        if converse(opened):
            click.echo(why_none(study, opened._engine))
    if not opened.done:
        click.echo(progress(opened._engine))


@click.command("add")
@study_argument
@click.argument("file", type=click.Path(dir_okay=False, allow_dash=True, path_type=Path))
@click.option("--skip-misfits", is_flag=True, help="Leave out a sheet's rows that do not fit the problem.")
@_reading_options
def add_(
    study: StudyFile, file: Path, skip_misfits: bool, sheet: str | None, decimal: str | None, encoding: str | None
) -> None:
    """Take earlier results from a sheet or from another study. They cost no budget.

    A sheet needs a column for each variable. A row without results is a design to try next. From another study, every
    run that fits this problem is taken, and judged by this problem's limits. Adding the same runs again is harmless.
    """

    def read(engine: Engine) -> adding.Added:
        if not is_study(file):
            return adding.from_sheet(engine, Source(file, sheet, encoding, _MARKS[decimal]), skip_misfits)
        return adding.from_study(engine, load(old.database).read(), str(file))

    if is_study(file):
        old = load(file)
        if not old.database.exists():
            raise InputError(f"{file} has no runs: there is no {old.database}")
        if study.database.exists() and old.database.samefile(study.database):
            raise InputError(
                f"{old.database} is this study's own database. To carry its runs over to a changed problem, "
                f"rename it to old.db, then: asktell add {study.path} old.db"
            )
    # A file that is refused must not begin the study, which would fix its problem.
    first = None if study.database.exists() else read(study.read())
    with study.open(reissue=False) as opened:
        added = read(opened._engine) if first is None else first
        opened._atomically(lambda: _apply_added(opened, added))
    for line in added.notes:
        note(line)
    for line in _summary(added):
        click.echo(printable(line))


def _apply_added(study: "Study", added: adding.Added) -> None:
    if added.told:
        study._submit(Results.join(list(added.told.values())))
    if added.results:
        results = Results.join([result for _, result in added.results])
        study._add_many(
            np.array([x for x, _ in added.results]), dataclasses.replace(results, ids=np.arange(len(results)))
        )
    for x in added.designs:
        study._add(x, None)


def _summary(added: adding.Added) -> list[str]:
    failures = sum(len(result.errors) for _, result in added.results)
    parts = [count(len(added.results), "result") + (f" ({failures:,} failed)" if failures else "")]
    if added.designs:
        parts = [*parts[: bool(added.results)], f"{count(len(added.designs), 'design')} to try next"]
    parts = [f"Added {' and '.join(parts)}"]
    parts += [f"told {count(len(added.told), 'pending candidate')}"] if added.told else []
    parts += [f"the study had {added.repeats:,} already"] if added.repeats else []
    lines = [f"{'; '.join(parts)}."]
    if added.misfits:
        lines.append(f"{count(added.misfits.total(), 'run')} did not fit:")
        lines += [f"{times:6,} x {kind}" for kind, times in added.misfits.most_common()]
    return lines
