import argparse
from importlib import import_module
from pathlib import Path

from benchmarks.methods.trials import PUBLISHED, Trials


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.methods",
        description="Print one table of docs/methods.md, first running the trials that its folder lacks.",
    )
    parser.add_argument("table", choices=["flowsheets", "micro-pso", "micro-mopso", "simplex"])
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--folder", type=Path, default=PUBLISHED, help="name a new one to measure everything afresh")
    parser.add_argument("--no-run", action="store_true", help="print the table from the trials that are finished")
    options = parser.parse_args(arguments)
    trials = Trials(options.folder / f"{options.table}.jsonl", options.seeds, run=not options.no_run)
    print(import_module(f"benchmarks.methods.{options.table.replace('-', '_')}").table(trials))


if __name__ == "__main__":
    main()
