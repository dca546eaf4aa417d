"""`optimize`: a whole study in one call."""

import contextlib
import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, overload

from asktell.errors import InputError
from asktell.optimizer import Optimizer
from asktell.optimizer.optimizer import Local, check_problem
from asktell.problem import Problem
from asktell.problem.checking import finite, whole
from asktell.running.advice import endless, seed_hint
from asktell.running.feeds import Own, Stored
from asktell.running.functions import Function, check_parameters
from asktell.running.loop import Loop
from asktell.running.progress import note
from asktell.running.simulator import SetupError
from asktell.running.text import count
from asktell.running.workers import MOST_WORKERS, Cluster, Here, Lent, Processes, Workers, is_dask

if TYPE_CHECKING:
    from asktell.study import Study


@overload
def optimize(
    simulate: Callable[..., Any], problem: Problem, *, budget: int | None, study: None = None, **options: Any
) -> Optimizer: ...
@overload
def optimize(
    simulate: Callable[..., Any], problem: Problem, *, budget: int | None, study: str | os.PathLike[str], **options: Any
) -> "Study": ...
def optimize(
    simulate: Callable[..., Any],
    problem: Problem,
    *,
    budget: int | None,
    seed: int | None = None,
    algorithm: str | None = None,
    workers: int = 1,
    executor: Any = None,
    study: str | os.PathLike[str] | None = None,
    progress: bool = True,
    timeout: float | None = None,
    retries: int = 0,
    **options: Any,
) -> "Optimizer | Study":
    """Call `simulate(**values)` until the budget is spent, and return the `Optimizer`, or with a path the `Study`.

    The function gets `seed=` too if it has such a parameter. It returns outputs by name, or one number for a lone
    objective; an exception is a failed run. One worker runs in this process, unless there is a `timeout` in seconds;
    more are processes. `executor` is a `concurrent.futures.Executor`, kept at `workers` runs in flight, or a Dask
    client, kept full. A failed run is tried `retries` more times. Ctrl-C returns what has been found so far.
    `algorithm` is "auto" unless it is stated or stored.
    """
    check_problem(problem)
    workers, retries = whole(workers, "workers", 1, MOST_WORKERS), whole(retries, "retries", 0)
    if timeout is not None and finite(timeout, "timeout") <= 0:
        raise InputError(f"timeout must be a number of seconds above 0, not {timeout}")
    isolated = timeout is not None or (workers > 1 and executor is None)
    simulator = Function(simulate, problem, timeout, retries, isolated=isolated)
    with contextlib.ExitStack() as stack:
        pool = stack.enter_context(_workers(simulator, workers, executor))
        result: Local
        if study is None:
            result = Optimizer(problem, seed=seed, budget=budget, algorithm=algorithm or "auto", **options)
            feed = Own(result)
        else:
            from asktell.study import Study

            result = stack.enter_context(
                Study(study, problem, seed=seed, budget=budget, algorithm=algorithm, **options)
            )
            feed = Stored(result)
            if budget is not None and result.status()["budget"] is None:
                note(endless(budget) + " To stop, use Ctrl-C.")
        if check_parameters(simulate, simulator.variables) and "phase" not in result.status():
            note(seed_hint("noisy=True"))
        loop = Loop(feed, pool, progress=progress)
        try:
            ending = loop.run()
        except SetupError as error:
            error.study = result  # type: ignore[attr-defined]
            error.add_note("The runs that finished are in this error's .study")
            raise
    for outcome in loop.untold:
        note(f"Not stored: tell_outputs({outcome.candidate.id}, {outcome.outputs})")
    if ending == "interrupted":
        note(f"Interrupted after {count(result.status()['runs'], 'run')}.")
    return result


def _workers(simulator: Function, workers: int, executor: Any) -> Workers:
    if executor is not None:
        return (Cluster if is_dask(executor) else Lent)(simulator, executor, workers)
    return Processes(simulator, workers) if simulator.isolated else Here(simulator)
