import json
import subprocess
import sys
import time

import msgpack
import zmq

from asktell import Integer, Problem, Real

PROBLEM = Problem({"a": Real(0, 1), "b": Integer(0, 9)}, ["f"], {"g": "<= 0.8"})
SEARCH = {"seed": 1, "algorithm": "pso", "swarm": 5}
CREATE = {"op": "create", "study": "s", "problem": PROBLEM.to_dict(), "search": SEARCH}
ANY_PORT = "tcp://127.0.0.1:*"
PATIENCE = 120  # seconds; only a test that fails waits this long


class Wire:
    """A bare socket, as a client in another language has."""

    def __init__(self, endpoint, kind=zmq.DEALER):
        self.socket = zmq.Context.instance().socket(kind)
        self.socket.linger, self.socket.rcvtimeo = 0, 1000 * PATIENCE
        self.socket.connect(endpoint)

    def send(self, op, **fields):
        self.socket.send(msgpack.packb({"op": op, **fields}))

    def receive(self):
        frame = self.socket.recv()
        return json.loads(frame) if frame.startswith(b"{") else msgpack.unpackb(frame)

    def raw(self, frame):
        self.socket.send(frame)
        return self.receive()

    def __call__(self, op, **fields):
        self.send(op, **fields)
        return self.receive()

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.socket.close()


def result(id, f=1.0):
    return {"id": id, "outputs": {"f": f, "g": 0}}


def ids(reply):
    return [candidate["id"] for candidate in reply["candidates"]]


def code(reply):
    assert reply["ok"] is False and reply["error"]["message"]
    return reply["error"]["code"]


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)
    return value


class Served:
    """`asktell serve` in a process of its own, which comes back on the same port."""

    def __init__(self, folder, *arguments):
        self.folder, self.arguments, self.endpoint = folder, arguments, ANY_PORT
        self.log = folder / "serve.log"
        self.start()

    def start(self):
        command = [sys.executable, "-m", "asktell", "serve", "--bind", self.endpoint, *self.arguments]
        with self.log.open("a") as log:
            self.process = subprocess.Popen(command, cwd=self.folder, stdout=subprocess.PIPE, stderr=log, text=True)
        line = self.process.stdout.readline()
        assert line.startswith("listening on tcp://127.0.0.1:"), self.log.read_text()
        self.endpoint = line.split()[-1]

    def kill(self):
        self.process.kill()
        self.process.wait()
        self.process.stdout.close()

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.kill()
