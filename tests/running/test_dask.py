"""A real Dask cluster on this machine."""

import os
import threading
import time

import psutil
import pytest

from asktell import Integer, Problem, Real, optimize

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def client():
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**settings, silence_logs=100) as cluster, distributed.Client(cluster) as client:
        yield client


def test_the_cluster_is_kept_full_and_a_worker_killed_midway_costs_nothing(client, desk):
    folder = desk.folder

    def simulate(x):
        if len(list(folder.glob("*.done"))) >= 10 and not (folder / "go").exists():
            (folder / f"{os.getpid()}.pid").touch()
            while not (folder / "go").exists():
                time.sleep(0.02)
        (folder / os.urandom(8).hex()).with_suffix(".done").touch()
        return x

    def kill_one():
        desk.until(lambda: len(desk.pids()) == 2)  # both are in a run, though `workers` is 1
        psutil.Process(desk.pids()[0]).kill()
        desk.write("go", "")

    killer = threading.Thread(target=kill_one)
    killer.start()
    result = optimize(simulate, Problem({"x": Real(0, 1)}, ["f"]), budget=30, algorithm="pso", executor=client)
    killer.join()
    assert sorted(run.id for run in result.history()) == list(range(30))
    assert all(run.objectives == {"f": run.values["x"]} for run in result.history())


def test_run_on_dask_survives_a_crash_and_leaves_no_process(client, desk):
    source = """
        import os
        def simulate(n):
            open(f"{os.getpid()}.pid", "w").close()
            return os._exit(5) if n == 2 else n
    """
    head = '[variables]\nn = { type = "integer", low = 0, high = 5 }\n[objectives]\nf = "min"'
    desk.model(source, head=head, budget=10)
    result = desk.run("--dask", client.scheduler.address)
    assert result.exit_code == 0 and "No untried design is left" in result.stderr
    assert {run.values["n"]: run.error for run in desk.history() if run.error} == {2: "the run ended with exit code 5"}
    assert len(desk.history()) == 6
    assert desk.all_gone()


def test_an_exception_on_the_cluster_is_a_failed_run(client):
    result = optimize(lambda n: 1 / n, Problem({"n": Integer(0, 2)}, ["f"]), budget=3, algorithm="pso", executor=client)
    assert [run.error.partition(":")[0] for run in result.history() if run.error] == ["ZeroDivisionError"]
