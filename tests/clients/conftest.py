import json
import os
import subprocess
import sys
import threading

import pytest
import zmq

from tests.clients.toolchains import BUILDERS

LOOPBACK = "tcp://127.0.0.1:*"
PATIENCE = 120


class Server:
    """A real `asktell serve`, and a way to talk to it that shares nothing with the clients under test."""

    def __init__(self, start, folder, options):
        self._start, self._options = start, ["--dir", str(folder), *options]
        self.endpoint = LOOPBACK
        self.start()

    def start(self, *options):
        command = [sys.executable, "-m", "asktell", "serve", "--bind", self.endpoint, *self._options, *options]
        self._process = self._start(command, stderr=None)
        self.endpoint = self._process.stdout.readline().removeprefix("listening on ").strip()
        assert self.endpoint.startswith("tcp://127.0.0.1:")

    def kill(self):
        self._process.kill()
        self._process.wait()

    def call(self, op, **fields):
        with zmq.Context.instance().socket(zmq.REQ) as socket:
            socket.linger, socket.rcvtimeo = 0, PATIENCE * 1000
            socket.connect(self.endpoint)
            socket.send_json({"op": op, **fields})
            reply = socket.recv_json()
        assert reply["ok"], reply
        return reply


class Relay:
    """Stands between a client and a server, and keeps the requests. It loses the first reply to each op in `lose`,
    and answers the first request of each op in `refuse` as a server with a full disk does."""

    def __init__(self, server, lose=(), refuse=()):
        self.requests = []
        self._lose, self._refuse, self._closing = set(lose), set(refuse), False
        self._front, self._back = (zmq.Context.instance().socket(kind) for kind in (zmq.ROUTER, zmq.DEALER))
        self._front.bind(LOOPBACK)
        self._back.connect(server.endpoint)
        self.endpoint = self._front.last_endpoint.decode()
        self._thread = threading.Thread(target=self._forward)
        self._thread.start()

    def sent(self, op):
        return [request for request in self.requests if request["op"] == op]

    def close(self):
        self._closing = True
        self._thread.join()
        self._front.close(0)
        self._back.close(0)

    def _forward(self):
        while not self._closing:
            ready, _, _ = zmq.select([self._front, self._back], [], [], 0.1)
            if self._front in ready:
                *envelope, frame = self._front.recv_multipart()
                self.requests.append(json.loads(frame))
                op = self.requests[-1]["op"]
                if op in self._refuse:
                    self._refuse.remove(op)
                    full = {"ok": False, "error": {"code": "storage", "message": "the disk is full"}}
                    self._front.send_multipart([*envelope, json.dumps(full).encode()])
                else:
                    self._back.send_multipart([op.encode(), *envelope, frame])
            if self._back in ready:
                op, *reply = self._back.recv_multipart()
                if op.decode() in self._lose:
                    self._lose.remove(op.decode())
                else:
                    self._front.send_multipart(reply)


@pytest.fixture(scope="session")
def toolchain(tmp_path_factory):
    built = {}

    def get(language):
        if language not in built:
            built[language] = BUILDERS[language](tmp_path_factory.mktemp(language))
        return built[language]

    return get


@pytest.fixture
def start(tmp_path):
    """Starts processes, and ends those that are left."""
    processes = []
    environment = os.environ | {"LC_ALL": "C.UTF-8", "UBSAN_OPTIONS": "halt_on_error=1"}

    def start(command, stderr=subprocess.PIPE):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": stderr}
        processes.append(subprocess.Popen(command, cwd=tmp_path, env=environment, encoding="utf-8", **pipes))
        return processes[-1]

    yield start
    for process in processes:
        with process:
            process.kill()


@pytest.fixture
def serve(start, tmp_path):
    return lambda *options: Server(start, tmp_path, options)


@pytest.fixture
def relay():
    relays = []

    def relay(server, **faults):
        relays.append(Relay(server, **faults))
        return relays[-1]

    yield relay
    for each in relays:
        each.close()
