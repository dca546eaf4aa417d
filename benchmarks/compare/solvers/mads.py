"""NOMAD, from a Latin hypercube, with integers and the progressive barrier. A choice is an integer.

It can abort its process, so it runs in a child, and starts afresh if it ends before the budget does.
"""

import multiprocessing
import os
import time
from multiprocessing.connection import Connection
from typing import Any

import numpy as np
import PyNomad

from benchmarks.compare.ledger import Ledger


def solve(ledger: Ledger, seed: int) -> None:
    rng, space = np.random.default_rng(seed), ledger.space
    while ledger.runs < ledger.budget:
        before = ledger.runs
        parameters = [
            f"DIMENSION {len(space)}",
            f"BB_INPUT_TYPE ( {' '.join(np.select([space.bit, space.whole], ['B', 'I'], 'R'))} )",
            "BB_OUTPUT_TYPE OBJ" + " PB" * ledger.constraint_count,
            f"LH_SEARCH {max(10, len(space) + 1)} 0",
            f"MAX_BB_EVAL {ledger.budget - ledger.runs}",
            f"SEED {rng.integers(1, 1000)}",
            "DISPLAY_DEGREE 0",
        ]
        _serve(ledger, parameters)
        if ledger.runs == before:
            raise RuntimeError(f"NOMAD ended without a run, given {parameters}")


def _serve(ledger: Ledger, parameters: list[str]) -> None:
    context = multiprocessing.get_context("spawn")
    here, there = context.Pipe()
    child = context.Process(target=_optimise, args=(there, ledger.space.top.tolist(), parameters))
    child.start()
    there.close()
    cpu = 0.0
    try:
        while ledger.runs < ledger.budget:
            point, cpu = here.recv()
            here.send(np.hstack(ledger.evaluate_points(np.array([point])))[0].tolist())
    except (EOFError, ConnectionError):
        pass
    finally:
        ledger.cpu_correction += cpu
        child.kill()
        child.join()
        here.close()


def _optimise(parent: Connection, top: list[float], parameters: list[str]) -> None:
    # NOMAD prints notices whatever its display degree, and standard output is for the tables.
    os.dup2(2, 1)
    started = time.process_time()

    def blackbox(point: Any) -> int:
        parent.send(([point.get_coord(i) for i in range(point.size())], time.process_time() - started))
        point.setBBO(" ".join(map(repr, parent.recv())).encode())
        return 1

    PyNomad.optimize(blackbox, [], [0.0] * len(top), top, parameters)
