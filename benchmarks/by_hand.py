"""How long the commands for runs by hand take to start, beside importing numpy: python -m benchmarks.by_hand"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

REPEATS = 5
STUDY = """
[variables]
heat = { type = "real", low = 150, high = 250 }
minutes = { type = "integer", low = 20, high = 60 }
[objectives]
score = "max"
[search]
budget = 100
seed = 1
"""
# The first candidates of a study are spread without a model, so none of these fits one.
COMMANDS = {
    "ask": "ask lab.toml -n 1",
    "tell": "tell lab.toml --id 0 score=5",
    "step": "step lab.toml",
    "add": "add lab.toml earlier.csv",
    "status": "status lab.toml",
    "front": "front lab.toml",
    "export": "export lab.toml",
    "export -o runs.xlsx": "export lab.toml -o runs.xlsx",
}


def measure(words: list[str], folder: str) -> tuple[float, float]:
    """Seconds on the clock and of CPU. Bytecode is cached, as it is in an installed package."""
    environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(Path(folder, "bytecode"))}
    start, before = time.perf_counter(), os.times()
    subprocess.run([sys.executable, *words], cwd=folder, env=environment, input=b"", capture_output=True, check=True)
    after = os.times()
    cpu = after.children_user + after.children_system - before.children_user - before.children_system
    return time.perf_counter() - start, cpu


def main() -> None:
    times: dict[str, list[tuple[float, float]]] = {"import numpy": [], **{f"asktell {name}": [] for name in COMMANDS}}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "earlier.csv").write_text("heat,minutes,score\n200,30,1\n")
        Path(folder, "lab.toml").write_text(STUDY)
        for _ in range(REPEATS + 1):
            Path(folder, "lab.db").unlink(missing_ok=True)
            times["import numpy"].append(measure(["-c", "import numpy"], folder))
            for name, command in COMMANDS.items():
                times[f"asktell {name}"].append(measure(["-m", "asktell", *command.split()], folder))
    medians = {name: list(map(statistics.median, zip(*pairs[1:], strict=True))) for name, pairs in times.items()}
    print("| | seconds | CPU seconds | CPU against numpy |\n|---|---|---|---|")
    for name, (clock, cpu) in medians.items():
        ratio = f"{cpu / medians['import numpy'][1]:.1f}" if cpu else "-"  # Windows does not report a child's CPU
        print(f"| `{name}` | {clock:.2f} | {cpu:.2f} | {ratio} |")


if __name__ == "__main__":
    main()
