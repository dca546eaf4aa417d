"""Finished trials: a file for each solver, and a line of JSON for each trial."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

PUBLISHED = Path(__file__).parents[1] / "results" / "compare"


@dataclass(frozen=True)
class Trial:
    """One solver on one problem with one seed.

    `loss` is `Yardstick.loss` after each count of `runs`, and `ms` the solver's own CPU time for a run.
    """

    problem: str
    seed: int
    budget: int
    ms: float
    runs: list[int]
    loss: list[float | None]


def append(folder: Path, solver: str, trial: Trial) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    line = json.dumps(asdict(trial), separators=(",", ":")) + "\n"
    path = folder / f"{solver}.jsonl"
    torn = path.exists() and path.read_bytes()[-1:] not in (b"", b"\n")
    with path.open("a") as file:
        file.write("\n" * torn + line)


def load(folder: Path) -> dict[str, list[Trial]]:
    return {path.stem: _read(path) for path in sorted(folder.glob("*.jsonl"))}


def _read(path: Path) -> list[Trial]:
    # A line cut short by a kill is left out, so its trial is run again.
    return [Trial(**json.loads(line)) for line in path.read_text().splitlines() if line.endswith("}")]
