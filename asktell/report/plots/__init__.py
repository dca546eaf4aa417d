"""The plots of a study."""

from asktell.report.answer import Answer
from asktell.report.plots.constraints import constraints
from asktell.report.plots.front import front, parallel
from asktell.report.plots.marks import Marks
from asktell.report.plots.progress import progress
from asktell.report.plots.style import Plot
from asktell.report.plots.variables import variables
from asktell.report.snapshot import Snapshot
from asktell.report.table import Table


def plots(snapshot: Snapshot, table: Table, answer: Answer) -> dict[str, Plot]:
    """Those that apply to this study, by name."""
    if not len(snapshot.points):
        return {}
    marks, objectives = Marks(snapshot, table), len(snapshot.problem.objectives)
    found = [front(marks, answer.first_rows)] if objectives > 1 else []
    if objectives > 2 and len(snapshot.front) > 1:
        found.append(parallel(marks, answer.picks))
    found.append(progress(marks))
    if snapshot.problem.constraints:
        found.append(constraints(marks))
    return {plot.name: plot for plot in (*found, *variables(marks))}
