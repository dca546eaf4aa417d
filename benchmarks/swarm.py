"""`pso` beside pymoo's NSGA-II: the hypervolume of its front, and its own time and memory for each run."""

import argparse
import time
import tracemalloc
from statistics import median
from typing import Any

import moocore
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem as PeerProblem
from pymoo.optimize import minimize

from asktell import Optimizer, Problem
from benchmarks import problems
from benchmarks.problems.case import Array, Case

FRONTS = ["binh-korn", "srinivas", "tanaka", "schaffer1", "schaffer2", "viennet"]


def swarm(case: Case, runs: int, seed: int) -> Optimizer:
    optimizer = Optimizer(Problem.from_dict(case.problem), seed=seed, budget=runs, algorithm="pso")
    while not optimizer.done:
        optimizer.tell(*case.evaluate(optimizer.ask(100).x))
    return optimizer


def nsga2(case: Case, runs: int, seed: int) -> Array:
    """The objectives of the final population's front."""
    low, high = np.array([[v["low"], v["high"]] for v in case.problem["variables"].values()]).T

    class Peer(PeerProblem):
        def _evaluate(self, x: Array, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
            out["F"], out["G"] = case.evaluate(x)

    peer = Peer(n_var=len(low), n_obj=len(case.signs), n_ieq_constr=len(case.equalities), xl=low, xu=high)
    return minimize(peer, NSGA2(pop_size=100), ("n_eval", runs), seed=seed).F


def fronts(runs: int, seeds: int) -> None:
    print("| problem | hypervolume, as a share of NSGA-II's: median | worst seed | feasible |\n|---|---|---|---|")
    for case in map(problems.get, FRONTS):
        shares, feasible = [], True
        for seed in range(seeds):
            ours, violations = case.evaluate(np.array([solution.x for solution in swarm(case, runs, seed).front()]))
            theirs = nsga2(case, runs, seed)
            both = np.vstack([ours, theirs])
            scaled = [(front - both.min(axis=0)) / np.ptp(both, axis=0) for front in (ours, theirs)]
            shares.append(np.divide(*(moocore.hypervolume(f, ref=np.full(f.shape[1], 1.1)) for f in scaled)))
            feasible &= bool((violations <= 0).all())
        print(f"| {case.name} | {median(shares):.1%} | {min(shares):.1%} | {'all' if feasible else 'NOT ALL'} |")


def speed(runs: int) -> None:
    case = problems.get("binh-korn")
    started = time.process_time()
    swarm(case, runs, 0).front()
    middle = time.process_time()
    nsga2(case, runs, 0)
    ours, theirs = 1e6 * (middle - started) / runs, 1e6 * (time.process_time() - middle) / runs
    tracemalloc.start()
    swarm(case, runs, 0).front()
    peak = tracemalloc.get_traced_memory()[1] / runs
    print("| runs | `pso`, µs a run | NSGA-II | ratio | `pso`, peak bytes a run |\n|---|---|---|---|---|")
    print(f"| {runs:,} | {ours:.1f} | {theirs:.1f} | {ours / theirs:.3f} | {peak:.0f} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.swarm", description=__doc__)
    parser.add_argument("what", choices=["fronts", "speed"])
    parser.add_argument("--runs", type=int, help="default: 20,000 for fronts and 500,000 for speed")
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    if options.what == "fronts":
        fronts(options.runs or 20_000, options.seeds)
    else:
        speed(options.runs or 500_000)
