"""Durable runs a second over the socket, beside Optuna's file storages; and how the server shares its time.

python -m benchmarks.service [FOLDER]

The files go to a temporary folder inside FOLDER, which must be on a real disk for the figures to mean anything.
"""

import os
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from statistics import median

import msgpack
import numpy as np
import optuna
import zmq
from optuna.storages.journal import JournalFileBackend, JournalFileOpenLock

from asktell import Client, Problem, Real

PROBLEM = Problem({"x": Real(0, 5), "y": Real(0, 3)}, ["f1", "f2"], ["g1", "g2"])
ROUNDS = 3
NAMES = (f"study-{number}" for number in count())


def binh_korn(x, y):
    objectives = 4 * x**2 + 4 * y**2, (x - 5) ** 2 + (y - 5) ** 2
    return objectives, ((x - 5) ** 2 + y**2 - 25, 7.7 - (x - 8) ** 2 - (y + 3) ** 2)


def step(study, n):
    objectives, violations = binh_korn(*study.ask(n).x.T)
    study.tell(np.column_stack(objectives), np.column_stack(violations))


def timed(work, repeats):
    """The seconds of each repeat."""
    times = [time.perf_counter()]
    for _ in range(repeats):
        work()
        times.append(time.perf_counter())
    return np.diff(times)


@contextmanager
def serving(folder):
    command = [sys.executable, "-m", "asktell", "serve", "--bind", "tcp://127.0.0.1:*", "--dir", folder]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            yield server.stdout.readline().split()[-1]
        finally:
            server.terminate()


def ours(endpoint, n):
    with Client(endpoint, next(NAMES), PROBLEM, seed=1, algorithm="pso") as client:
        return timed(lambda: step(client, n), 500 if n == 1 else 200)


def theirs(storage, n, trials=200):
    """Only a few hundred trials, where Optuna is at its fastest."""
    study = optuna.create_study(storage=storage, directions=["minimize"] * 2, sampler=nsga2())

    def generation():
        trials = [study.ask() for _ in range(n)]
        designs = [(trial.suggest_float("x", 0, 5), trial.suggest_float("y", 0, 3)) for trial in trials]
        for trial, design in zip(trials, designs, strict=True):
            study.tell(trial, binh_korn(*design)[0])

    return timed(generation, trials // n)


def nsga2():
    """Without the constraints, which would cost Optuna one more write for each trial."""
    return optuna.samplers.NSGAIISampler(population_size=100, seed=1)


def journal(folder, open_lock):
    path = str(folder / f"{next(NAMES)}.log")
    return optuna.storages.JournalStorage(JournalFileBackend(path, JournalFileOpenLock(path) if open_lock else None))


def throughput(endpoint, folder):
    contenders = {
        "asktell, over the socket": lambda n: ours(endpoint, n),
        "Optuna, journal file": lambda n: theirs(journal(folder, False), n),
        "Optuna, journal file with its open lock": lambda n: theirs(journal(folder, True), n),
        "Optuna, SQLite": lambda n: theirs(f"sqlite:///{folder / next(NAMES)}.sqlite", n, 100),
    }
    times = {(name, n): [] for name in contenders for n in (100, 1)}
    for round in range(ROUNDS):
        for name, n in times:
            if round == 0 or "SQLite" not in name:  # far the slowest, so once is enough
                times[name, n].append(contenders[name](n))
    rate = {(name, n): median(n / each.mean() for each in rounds) for (name, n), rounds in times.items()}
    print("| | runs a second, batches of 100 | one at a time | one ask and tell: median | 99th percentile |")
    print("|---|---|---|---|---|")
    for name in contenders:
        middle, slow = 1000 * np.percentile(np.concatenate(times[name, 1]), [50, 99])
        print(f"| {name} | {rate[name, 100]:,.0f} | {rate[name, 1]:,.0f} | {middle:.2f} ms | {slow:.2f} ms |")
    own, *peers = contenders
    ratios = [rate[own, n] / max(rate[peer, n] for peer in peers) for n in (100, 1)]
    print(f"| asktell over Optuna's fastest | {ratios[0]:.0f} times | {ratios[1]:.1f} times | | |")


def crowd(endpoint, algorithm, workers, each):
    """Workers that each ask for one candidate and tell it at once. Returns runs a second, and every wait."""
    name = next(NAMES)
    Client(endpoint, name, PROBLEM, seed=1, budget=workers * each, algorithm=algorithm).close()
    poller, sent, left, waits = zmq.Poller(), {}, {}, []

    def send(socket, op, **fields):
        sent[socket] = time.perf_counter()
        socket.send(msgpack.packb({"op": op, "study": name, "worker": id(socket), "request": len(waits), **fields}))

    start = time.perf_counter()
    for _ in range(workers):
        socket = zmq.Context.instance().socket(zmq.REQ)
        socket.connect(endpoint)
        poller.register(socket, zmq.POLLIN)
        left[socket] = each
        send(socket, "ask", n=1)
    while any(left.values()):
        for socket, _ in poller.poll():
            reply = msgpack.unpackb(socket.recv())
            waits.append(time.perf_counter() - sent[socket])
            if reply.get("candidates"):
                [candidate] = reply["candidates"]
                f, g = binh_korn(*candidate["x"])
                send(socket, "tell", results=[{"id": candidate["id"], "objectives": f, "violations": g}])
                continue
            left[socket] -= reply.get("accepted", 0)
            if left[socket]:
                send(socket, "ask", n=1)
    seconds = time.perf_counter() - start
    for socket in left:
        socket.close()
    return workers * each / seconds, waits


def beside(endpoint, hog, same_study):
    """The waits of a client that asks for the status while another is at `hog`."""
    name, waits = next(NAMES), []
    with (
        Client(endpoint, name, PROBLEM, seed=1, timeout=None, **hog[0]) as greedy,
        Client(endpoint, name if same_study else next(NAMES), PROBLEM, timeout=None) as modest,
    ):
        thread = threading.Thread(target=hog[1], args=[greedy])
        thread.start()
        while thread.is_alive():
            waits += timed(modest.status, 1).tolist()
            time.sleep(0.02)
    return waits


def sharing(endpoint):
    print("\n| load | runs a second | wait for a reply: median | longest |\n|---|---|---|---|")

    def row(load, rate, waits):
        print(f"| {load} | {rate} | {1000 * median(waits):,.0f} ms | {1000 * max(waits):,.0f} ms |")

    for algorithm, each in (("pso", 20), ("auto", 3)):
        rate, waits = crowd(endpoint, algorithm, 200, each)
        row(f"200 workers that never pause, one candidate each, `{algorithm}`", f"{rate:,.0f}", waits)

    def search(client):
        for n in (20, 600):
            step(client, n)

    def history(client):
        for _ in range(50):
            step(client, 2000)
        client.history()

    slow, large = ({"budget": 1000}, search), ({"algorithm": "pso"}, history)
    row("beside an ask for 600 from `auto`, same study", "", beside(endpoint, slow, True))
    row("the same, from another study", "", beside(endpoint, slow, False))
    row("beside writing and fetching a history of 100,000, same study", "", beside(endpoint, large, True))


def flush_time(folder):
    with open(folder / "flushed", "wb", buffering=0) as file:
        return median(timed(lambda: (file.write(bytes(4096)), os.fsync(file.fileno())), 100))


def main(parent="."):
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    with tempfile.TemporaryDirectory(dir=parent) as folder, serving(folder) as endpoint:
        print(f"Optuna {optuna.__version__}; one flush of this disk takes {1000 * flush_time(Path(folder)):.2f} ms\n")
        throughput(endpoint, Path(folder))
        sharing(endpoint)


if __name__ == "__main__":
    main(*sys.argv[1:])
