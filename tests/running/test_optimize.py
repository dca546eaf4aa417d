import collections
import dataclasses
import math
import os
import signal
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import psutil
import pytest
import simpy

from asktell import AsktellError, Binary, Candidate, Integer, Optimizer, Problem, Real, StorageError, Study, optimize
from asktell.running.functions import Function
from asktell.running.workers import Processes

LINE = Problem({"x": Real(0, 1)}, ["f"])
SIX = Problem({"n": Integer(0, 5)}, ["f"])
QUICK = {"seed": 1, "algorithm": "pso", "progress": False}


def test_one_worker_runs_here_and_equals_the_plain_loop():
    calls = []

    def simulate(x, seed):
        calls.append((os.getpid(), threading.get_ident(), seed))
        return (x - 0.3) ** 2

    result, plain = optimize(simulate, LINE, budget=60, **QUICK), Optimizer(LINE, budget=60, seed=1, algorithm="pso")
    while not plain.done:
        [candidate] = plain.ask(1)
        plain.tell_outputs(candidate.id, {"f": (candidate.values["x"] - 0.3) ** 2})
    assert result.history() == plain.history()
    assert calls == [(os.getpid(), threading.get_ident(), run.seed) for run in plain.history()]


@pytest.mark.parametrize("failure", [ZeroDivisionError("early"), float("nan"), None])
def test_the_search_outlives_thirty_failures_and_the_first_is_shown_at_once(failure, capsys):
    shown = []

    def simulate(x):
        shown.append(capsys.readouterr().err)
        if len(shown) > 30:
            return (x - 0.3) ** 2
        if isinstance(failure, Exception):
            raise failure
        return failure

    result = optimize(simulate, LINE, budget=400, **QUICK)
    assert result.best().values["x"] == pytest.approx(0.3, abs=0.01)
    assert [bool(run.error) for run in result.history()] == [True] * 30 + [False] * 370
    assert result.history()[0].error in shown[1]
    assert not any(shown[2:])


def test_an_error_inside_a_simpy_process_is_placed_there():
    def simulate(x):
        def customer(env):
            yield env.timeout(1)
            return {}["nurse"]

        env = simpy.Environment()
        env.process(customer(env))
        env.run()

    [run] = optimize(simulate, LINE, budget=1, **QUICK).history()
    line = simulate.__code__.co_firstlineno + 3
    assert run.error == f"KeyError: 'nurse' (test_optimize.py, line {line}, in customer)"


def test_outputs_may_be_a_named_tuple_or_a_dataclass_and_a_missing_one_fails_the_run():
    problem = Problem({"x": Real(0, 1)}, ["f"], ["g"])
    for make in (collections.namedtuple("Pair", "f g"), dataclasses.make_dataclass("Pair", ["f", "g"])):
        assert optimize(lambda x, make=make: make(2, -1), problem, budget=1, **QUICK).best().outputs == {
            "f": 2,
            "g": -1,
        }
    result = optimize(lambda x: {"f": x}, problem, budget=8, **QUICK)
    assert result.status()["failed"] == 8
    assert "'g' is missing" in result.history()[0].error


@pytest.mark.parametrize(
    ("simulate", "settings", "message"),
    [
        (lambda xx: 0, {}, "no parameter for the variable 'x'; did you mean 'xx'"),
        (lambda x, rate: 0, {}, "needs 'rate', which is not a variable"),
        (lambda x: (yield), {}, "cannot be a generator"),
        ("model.py", {}, "must be a function"),
        (lambda x: 0, {"workers": 0}, "workers must be at least 1"),
        (lambda x: 0, {"timeout": 0}, "timeout must be"),
        (lambda x: 0, {"executor": 4}, "executor must be"),
        (lambda x, lock=threading.Lock(): 0, {"workers": 2}, "cannot be sent to another process"),  # noqa: B008
    ],
)
def test_a_fault_of_set_up_is_raised_before_a_study_is_made(simulate, settings, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        optimize(simulate, LINE, budget=5, study=tmp_path / "s.db", **settings)
    assert not list(tmp_path.iterdir())


def test_only_the_last_failure_of_a_retried_run_counts():
    tries = collections.Counter()

    def simulate(x, seed):
        tries[x, seed] += 1
        if tries.total() % 5 == 0 or x > 0.9:
            raise OSError(f"try {tries[x, seed]}")
        return x

    history = optimize(simulate, LINE, budget=100, retries=2, **QUICK).history()
    assert {(run.values["x"], run.seed) for run in history} == tries.keys()
    assert len(history) == 100 and 2 in tries.values()
    failed = [run for run in history if run.error]
    assert failed and all(run.values["x"] > 0.9 and run.error.startswith("OSError: try 3") for run in failed)


def test_a_retry_gets_the_design_as_it_was():
    seen = []
    optimize(
        lambda b: seen.append(list(b)) or b.clear(), Problem({"b": Binary(3)}, ["f"]), budget=1, retries=1, **QUICK
    )
    assert seen[0] == seen[1] != []


def test_a_run_that_kills_its_process_fails_alone(tmp_path):
    def simulate(n):
        if n == 2:
            print("last words", flush=True)
            (tmp_path / "died").touch()
            os._exit(3)
        while n == 0 and not (tmp_path / "died").exists():  # a neighbour that is in flight at that moment
            time.sleep(0.01)
        return n

    before = set(psutil.Process().children())
    history = optimize(simulate, SIX, budget=10, workers=2, start=[{"n": 0}, {"n": 2}], **QUICK).history()
    assert len(history) == 6
    assert {run.values["n"]: run.error for run in history if run.error} == {
        2: "the run ended with exit code 3: last words"
    }
    assert set(psutil.Process().children()) <= before


def test_no_worker_waits_for_a_slow_run():
    others, lock, rest_done = [], threading.Lock(), threading.Event()

    def simulate(x):
        if lock.acquire(blocking=False):
            return float(rest_done.wait(100))
        others.append(x)
        if len(others) == 199:
            rest_done.set()
        return x

    with ThreadPoolExecutor(8) as executor:
        history = optimize(simulate, LINE, budget=200, workers=2, executor=executor, **QUICK).history()
        assert executor.submit(int).result() == 0  # it is still the caller's to use
    assert len(history) == 200
    assert 1.0 in [run.objectives["f"] for run in history if run.id < 2]


def test_an_executor_is_kept_at_workers_runs_in_flight():
    barrier, flying, most = threading.Barrier(3, timeout=100), [], []

    def simulate(x):
        flying.append(x)
        most.append(len(flying))
        barrier.wait()
        return flying.pop()

    with ThreadPoolExecutor(8) as executor:
        assert optimize(simulate, LINE, budget=12, workers=3, executor=executor, **QUICK).status()["failed"] == 0
    assert max(most) == 3


def test_a_process_pool_takes_a_lambda_and_its_breakdown_fails_no_run():
    with ProcessPoolExecutor(1, get_context("spawn")) as executor, pytest.raises(AsktellError, match="broke") as caught:
        optimize(lambda n: os._exit(1) if n else 7, SIX, budget=6, executor=executor, start={"n": 0}, **QUICK)
    assert [run.objectives for run in caught.value.study.history()] == [{"f": 7}]


def test_ctrl_c_returns_what_was_found_and_the_study_resumes(tmp_path):
    calls = []

    def simulate(x):
        calls.append(x)
        if len(calls) == 6:
            signal.raise_signal(signal.SIGINT)
        return x

    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        first = optimize(simulate, LINE, budget=10, study=tmp_path / "s.db", **QUICK)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, handler)
    assert isinstance(first, Study)
    assert [first.status()[key] for key in ("runs", "failed", "pending")] == [5, 0, 1]
    second = optimize(simulate, LINE, budget=10, study=tmp_path / "s.db", progress=False)
    assert second.history() == optimize(lambda x: x, LINE, budget=10, **QUICK).history()


def test_a_budget_that_a_bug_failed_is_not_lost(tmp_path):
    settings = {"budget": 20, "study": tmp_path / "s.db", **QUICK}
    assert optimize(lambda x: 1 / 0, LINE, **settings).status()["failed"] == 20
    calls = []
    assert optimize(lambda x: calls.append(x) or {}["f"], LINE, **settings).status()["failed"] == 20
    assert "KeyError" in optimize(lambda x: calls.append(x) or {}["f"], LINE, **settings).history()[-1].error
    mended = optimize(lambda x: x, LINE, **settings)
    assert (mended.status()["runs"], mended.status()["failed"]) == (20, 0)


def test_a_result_waits_for_a_disk_that_is_full(tmp_path, monkeypatch, capsys):
    tell, refusals, calls = Study._tell, [StorageError("the disk is full")] * 2, []

    def flaky(self, results):
        if refusals:
            raise refusals.pop()
        tell(self, results)

    monkeypatch.setattr(Study, "_tell", flaky)
    result = optimize(lambda x: calls.append(x) or x, LINE, budget=3, study=tmp_path / "s.db", **QUICK)
    assert [run.values["x"] for run in result.history()] == calls
    assert capsys.readouterr().err.count("the disk is full") == 1


def test_the_hint_is_for_a_seed_in_a_study_that_is_not_noisy(capsys):
    optimize(lambda x, seed: x, LINE, budget=2, **QUICK)
    [line] = capsys.readouterr().err.splitlines()
    assert "noisy=True" in line
    optimize(lambda x: x, LINE, budget=2, **QUICK)
    optimize(lambda x, seed: x, Problem({"x": Real(0, 1)}, ["f"], noisy=True), budget=40, **QUICK)
    assert capsys.readouterr() == ("", "")


def test_candidates_wait_in_reserve_only_where_workers_would_wait_for_the_search():
    simulator, candidate = Function(lambda x: x, LINE, None, 0, isolated=False), Candidate(0, {"x": 0.5}, 0)
    with Processes(simulator, 4) as four, Processes(simulator, 1) as one:
        for pool in (four, one):
            pool.submit(candidate).result()
        assert four.reserve(turn=1000, time_left=math.inf) == 4
        assert four.reserve(turn=0, time_left=math.inf) == four.reserve(turn=1000, time_left=0) == 0
        assert one.reserve(turn=1000, time_left=math.inf) == 0


def test_a_budget_for_a_study_begun_without_one_is_said_to_be_ignored(tmp_path, capsys):
    Study(tmp_path / "s.db", SIX, seed=1, algorithm="pso").close()
    assert optimize(lambda n: n, SIX, budget=2, study=tmp_path / "s.db", **QUICK).status()["runs"] == 6
    assert "so 2 is ignored" in capsys.readouterr().err
