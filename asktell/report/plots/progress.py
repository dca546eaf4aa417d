"""How the answer improved as the runs went by."""

import numpy as np

from asktell.problem.arrays import Floats, Ints
from asktell.report import words
from asktell.report.plots import style
from asktell.report.plots.marks import Marks
from asktell.report.plots.style import Json, Panel, Plot, literal, numbers
from asktell.search.pareto import nondominated

MARKS = 2_000
STEPS = 500
RAYS = 128
OBJECTIVES = 8
SETTLED = 0.99


def progress(marks: Marks) -> Plot:
    points, total = marks.points, len(marks.snapshot.ids)
    objectives = min(len(marks.problem.objectives), OBJECTIVES)
    rows = marks.others(max(MARKS // objectives, 400))
    counted = _counted(marks)
    panels, caption = [], ""
    for column, name in enumerate(list(marks.problem.objectives)[:objectives]):
        hover = marks.brief_hover(f"{literal(name)}: %{{y:,.5~g}}")
        traces = marks.cloud(rows, points.position[rows] * 1.0, marks.f[rows, column], hover)
        best = np.minimum.accumulate(points.f[counted, column]) * marks.problem._signs[column]
        if len(counted):
            traces.append(_steps("Best so far", points.position[counted], best, total, "%{y:,.5~g}"))
        title = marks.objective_title(column, 40 if objectives == 1 else 14)
        y = style.axis(title, **style.view(best[-1:], marks.f[rows, column]))
        panels.append(Panel(traces, style.axis("runs", rangemode="tozero"), y))
    if len(counted) and objectives == 1:
        f = points.f[counted, 0]
        caption = _verdict(marks, points.position[counted], (f[0] - np.minimum.accumulate(f)), "its improvement")
    elif len(counted):
        cover = coverage(points.f[counted])
        trace = _steps("Best so far", points.position[counted], cover, total, "%{y:.1%}")
        y = style.axis("quality of the trade-offs", tickformat=".0%", range=[0, 1.05])
        panels.insert(0, Panel([trace], style.axis("runs", rangemode="tozero"), y))
        caption = _verdict(marks, points.position[counted], cover, "its final quality")
        caption += " Quality is the hypervolume: how much of the space of objectives the designs so far beat."
    if marks.snapshot.noisy and len(counted):
        caption += (
            " Designs stand at their first run and at the mean of all their runs, so luck still flatters the line."
        )
    layout = style.grid(panels, style.columns_for(len(panels)), 380 if objectives == 1 else 310)
    return Plot("progress", layout, (caption + marks.sampled(rows)).strip())


def _counted(marks: Marks) -> Ints:
    """The points that can be the best so far. With noise, a design that was run just once proves little."""
    points = marks.points
    repeated = points.feasible & (points.runs > 1)
    return np.flatnonzero(repeated if repeated.any() else points.feasible)


def coverage(f: Floats) -> Floats:
    """The hypervolume of the first 1, 2, ... rows, as a share of that of all.

    An exact hypervolume for every prefix would take minutes. In polar form it is the mean over rays from the reference
    point of (the distance covered along the ray) ** objectives, and each distance is a running maximum.
    """
    front = f[nondominated(f)]
    best, span = front.min(axis=0), np.ptp(front, axis=0)
    # A front of one point has no span, so the runs' own spread stands in.
    span = np.where(span > 0, span, np.median(f, axis=0) - best)
    gain = 1.1 - (f - best) / np.where(span > 1e-100, span, 1)
    inside = np.flatnonzero((gain > 0).all(axis=1))
    gain = np.ascontiguousarray(gain[inside].T, np.float32)
    rays = np.abs(np.random.default_rng(0).normal(size=(RAYS, f.shape[1])))
    added = np.zeros(len(f))
    for ray in (rays / np.linalg.norm(rays, axis=1, keepdims=True)).astype(np.float32):
        reach = np.maximum.accumulate((gain / ray[:, None]).min(axis=0))
        steps = np.flatnonzero(np.diff(reach, prepend=0))
        added[inside[steps]] += np.diff(reach[steps].astype(float) ** f.shape[1], prepend=0)
    return np.asarray(added.cumsum() / added.sum())


def _steps(name: str, position: Ints, values: Floats, total: int, shown: str) -> Json:
    changes = np.flatnonzero(np.diff(values, prepend=np.nan) != 0)
    changes = changes[np.unique(np.linspace(0, len(changes) - 1, STEPS).round().astype(int))]
    return {
        **{"type": "scatter", "mode": "lines", "name": name, "legendrank": 1},
        "line": {"color": style.BLUE, "width": 2.5, "shape": "hv"},
        "x": [*numbers(position[changes]), total],
        "y": numbers(values[[*changes, -1]]),
        "hovertemplate": f"After %{{x:,}} runs: {shown}<extra></extra>",
    }


def _verdict(marks: Marks, position: Ints, gained: Floats, what: str) -> str:
    total = len(marks.snapshot.ids)
    if total < 10:
        return ""
    last = int(position[gained.argmax()])
    settled = int(position[(gained >= SETTLED * gained[-1]).argmax()])
    if settled > 0.8 * total and marks.snapshot.status["reason"] != "exhausted":
        return f"The answer was still improving after {settled:,} of {words.count(total, 'run')}, so more runs may pay."
    if settled == last:
        return f"The last improvement came after {last:,} of {words.count(total, 'run')}."
    return f"The search had 99% of {what} after {settled:,} of {words.count(total, 'run')}, and last improved after {last:,}."
