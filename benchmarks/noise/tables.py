"""Judges the stored answers against the truth."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from benchmarks.noise import cases
from benchmarks.noise.reference import reference

CLOSE = 1.05


@dataclass
class Score:
    studies: int = 0
    feasible: list[bool] = field(default_factory=list)  # an entry for each answer, as in `ratios`
    ratios: list[float] = field(default_factory=list)  # true cost over the reference's
    covered: list[bool] = field(default_factory=list)  # for each interval of an output that varies
    biases: list[float] = field(default_factory=list)  # reported cost over true cost, less 1, where the cost varies
    ms: list[float] = field(default_factory=list)

    def add(self, record: dict, folder: Path) -> None:
        self.studies += 1
        self.ms.append(record["ms"])
        if not (answer := record["answer"]):
            return
        case = cases.get(record["problem"])
        truth = cases.truth(case, answer["values"], folder)
        self.feasible.append(bool((case.slack(truth) >= 0).all()))
        self.ratios.append(truth[0] / reference(case, folder)["cost"])
        exact_cost = np.isclose(answer["means"][0], truth[0], rtol=1e-12)
        if not exact_cost:
            self.biases.append(answer["means"][0] / truth[0] - 1)
        if answer["intervals"]:
            low, high = np.transpose(answer["intervals"])
            self.covered += ((low <= truth) & (truth <= high))[int(exact_cost) :].tolist()

    def cells(self) -> list[str]:
        close = np.array(self.ratios) <= CLOSE
        biases = 100 * np.array(self.biases)
        return [
            _share(len(self.feasible), self.studies),
            _share(sum(self.feasible), len(self.feasible)),
            _share(sum(self.covered), len(self.covered)),
            f"{biases.mean():+.2f}% ± {2 * biases.std(ddof=1) / np.sqrt(len(biases)):.2f}" if len(biases) > 1 else "",
            _share(close.sum(), self.studies),
            _share((close & np.array(self.feasible, bool)).sum(), self.studies),
            f"{np.median(self.ms):.1f}",
        ]


HEADERS = ["gave a design", "truly feasible", "intervals cover", "bias of the cost", "cost within 5%", "and feasible"]


def score(records: list[dict], folder: Path) -> Score:
    total = Score()
    for record in records:
        total.add(record, folder)
    return total


def tables(studies: dict[str, list[dict]], folder: Path) -> str:
    """Every solver over all problems, then the first solver on each problem."""
    first, records = next(iter(studies.items()))
    pooled = [[solver, *score(found, folder).cells()] for solver, found in studies.items()]
    each = []
    for name in dict.fromkeys(record["problem"] for record in records):
        one = score([record for record in records if record["problem"] == name], folder)
        skew = max(reference(cases.get(name), folder)["skew"], key=abs)
        each.append([name, str(one.studies), f"{skew:.1f}", *one.cells()[:-1]])
    return "\n\n".join(
        [
            _markdown([f"{len(records)} studies each", *HEADERS, "own ms a run"], pooled),
            _markdown([f"{first} on", "studies", "skew", *HEADERS], each),
        ]
    )


def _share(count: int, total: int) -> str:
    return f"{100 * count / total:.0f}%" if total else ""


def _markdown(headers: list[str], rows: list[list[str]]) -> str:
    lines = ["| " + " | ".join(cells) + " |" for cells in (headers, *rows)]
    return "\n".join([lines[0], "|" + "---|" * len(headers), *lines[1:]])
