"""python -m benchmarks.noise: runs the studies that are not stored yet, and prints the tables of docs/noise.md."""

import argparse
import sys
import time
from dataclasses import replace
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks.noise import cases
from benchmarks.noise.cases import BUNDLED, NAMES, RESULTS, Case
from benchmarks.noise.solvers import SOLVERS

BUDGET = 600


def study(solver: str, case: Case, seed: int) -> dict:
    simulating = 0.0

    def timed(**arguments):
        nonlocal simulating
        simulating -= time.process_time()
        outputs = case.simulate(**arguments)
        simulating += time.process_time()
        return outputs

    started = time.process_time()
    answer = SOLVERS[solver](replace(case, simulate=timed), seed, BUDGET)
    ms = 1000 * (time.process_time() - started - simulating) / BUDGET
    return {"problem": case.name, "seed": seed, "ms": round(ms, 2), "answer": answer}


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=list(SOLVERS))
    parser.add_argument("--problems", nargs="+", choices=NAMES, default=NAMES)
    parser.add_argument("--seeds", type=int, default=25, help="studies of each problem with exact means")
    parser.add_argument("--simulator-seeds", type=int, default=3, help="studies of each bundled simulator")
    parser.add_argument("--folder", type=Path, default=RESULTS, help="where results are kept")
    parser.add_argument("--again", action="store_true", help="first forget the stored studies of these solvers")
    parser.add_argument("--no-tables", action="store_true", help="leave the answers unjudged for now")
    given = parser.parse_args(arguments)
    wanted = [
        (name, seed)
        for name in given.problems
        for seed in range(given.simulator_seeds if name in BUNDLED else given.seeds)
    ]
    studies = {}
    with threadpool_limits(1):
        for solver in given.solvers:
            path = given.folder / f"{solver}.jsonl"
            if given.again:
                path.unlink(missing_ok=True)
            stored = {(record["problem"], record["seed"]): record for record in cases.read(path)}
            for name, seed in wanted:
                if (name, seed) not in stored:
                    stored[name, seed] = study(solver, cases.get(name), seed)
                    cases.append(path, stored[name, seed])
                    print(f"{solver} on {name}, seed {seed}: {stored[name, seed]['ms']} ms a run", file=sys.stderr)
            studies[solver] = [stored[key] for key in wanted]
        if not given.no_tables:
            from benchmarks.noise.tables import tables

            print(tables(studies, given.folder))


if __name__ == "__main__":
    main()
