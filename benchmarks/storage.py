"""How a study's speed, file and memory grow from 10,000 to 1,000,000 runs.

python -m benchmarks.storage [FOLDER]
"""

import shutil
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import psutil

from asktell import Problem, Real, Study

PROBLEM = Problem({"x": Real(0, 5), "y": Real(0, 3)}, ["f1", "f2"], ["g1", "g2"])
SIZES = 10_000, 100_000, 1_000_000


def step(study, n):
    """Binh and Korn's problem. Returns the seconds that the ask and the tell took."""
    start = time.perf_counter()
    x, y = study.ask(n).x.T
    objectives = np.column_stack([4 * x**2 + 4 * y**2, (x - 5) ** 2 + (y - 5) ** 2])
    study.tell(objectives, np.column_stack([(x - 5) ** 2 + y**2 - 25, 7.7 - (x - 8) ** 2 - (y + 3) ** 2]))
    return time.perf_counter() - start


def grow(folder):
    path = folder / "growing.db"
    for size in SIZES:
        with Study(path, PROBLEM, seed=1, algorithm="pso") as study:
            while study.status()["runs"] < size:
                step(study, 1000)
        yield Path(shutil.copy(path, folder / f"{size}.db"))


def opening(path):
    """In a new process: the CPU seconds to open a study whose file is cached, and the bytes that it then holds."""
    Study(path.with_name("first.db"), PROBLEM, algorithm="pso").close()  # so that imports are not counted
    before, start = psutil.Process().memory_info().rss, time.process_time()
    with Study(path):
        return time.process_time() - start, psutil.Process().memory_info().rss - before


def main(parent="."):
    with tempfile.TemporaryDirectory(dir=parent) as folder, ExitStack() as stack:
        paths = list(grow(Path(folder)))
        with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh:
            opened = np.median([list(fresh.map(opening, paths)) for _ in range(3)], axis=0)
        sizes = [path.stat().st_size for path in paths]
        studies = [stack.enter_context(Study(path)) for path in paths]
        # In turns, so that a busy moment of the machine falls on every size alike. Means count snapshots too.
        single = np.mean([[step(study, 1) for study in studies] for _ in range(1000)], axis=0)
        batch = np.mean([[step(study, 100) for study in studies] for _ in range(50)], axis=0)
    table = np.column_stack([1000 * single, 1000 * batch, opened[:, 0], np.divide(sizes, 1e6), opened[:, 1] / 1e6])
    print("| runs | ask and tell of 1 | of 100 | opening, CPU | file | memory |\n|---|---|---|---|---|---|")
    for size, row in zip(SIZES, table, strict=True):
        print("| {:,} | {:.2f} ms | {:.2f} ms | {:.3f} s | {:.1f} MB | {:.1f} MB |".format(size, *row))
    print("| the last over the one before | " + " | ".join(f"{ratio:.2f}" for ratio in table[-1] / table[-2]) + " |")


if __name__ == "__main__":
    main(*sys.argv[1:])
