"""Finished trials, kept so that a table can be stopped and resumed, and the tables made from them."""

import json
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from asktell import Optimizer, Problem
from benchmarks.problems import Case

PUBLISHED = Path(__file__).parents[1] / "results" / "methods"


class Trials:
    """A line of JSON for each trial: its name, its seed and its result."""

    def __init__(self, path: Path, seeds: int, run: bool = True) -> None:
        self.path, self.seeds, self.run = path, range(seeds), run
        # A line cut short by a kill is left out, so its trial is run again.
        lines = path.read_text().splitlines() if path.exists() else []
        entries = [json.loads(line) for line in lines if line.endswith("}")]
        self._results = {(entry["name"], entry["seed"]): entry["result"] for entry in entries}

    def missing(self, name: str) -> list[int]:
        return [seed for seed in self.seeds if self.run and (name, seed) not in self._results]

    def keep(self, name: str, seed: int, result: Any) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        torn = self.path.exists() and self.path.read_bytes()[-1:] not in (b"", b"\n")
        with self.path.open("a") as file:
            file.write("\n" * torn + json.dumps({"name": name, "seed": seed, "result": result}) + "\n")
        self._results[name, seed] = result

    def results(self, name: str, trial: Callable[[int], Any] | None = None) -> list[Any]:
        """The results of the seeds that have one, after running `trial` for the others."""
        for seed in self.missing(name) if trial else ():
            self.keep(name, seed, trial(seed))
        return [self._results[name, seed] for seed in self.seeds if (name, seed) in self._results]


def search(case: Case, target: float | None = None, **settings: Any) -> Optimizer:
    """A finished study of a case to be minimised, or one stopped at the first batch that reaches `target`."""
    optimizer = Optimizer(Problem.from_dict(case.problem), **settings)
    while not optimizer.done:
        objectives, violations = case.evaluate(optimizer.ask().x)
        optimizer.tell(objectives, violations if violations.size else None)
        if target is not None and (found := best(optimizer)) is not None and found <= target:
            break
    return optimizer


def best(optimizer: Optimizer) -> float | None:
    solution = optimizer.best()
    return solution.objectives["f"] if solution else None


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in [header, ["---"] * len(header), *rows])
