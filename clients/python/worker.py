"""An asktell worker that needs only pyzmq and msgpack. Put your model in `simulate`.

asktell serve
python worker.py [ENDPOINT]
"""

import sys
import time
import uuid

import msgpack
import zmq

STUDY = "python-example"
PROBLEM = {  # Binh and Korn's test problem
    "variables": [
        {"name": "x", "type": "real", "low": 0, "high": 5},
        {"name": "y", "type": "real", "low": 0, "high": 3},
    ],
    "objectives": [{"name": "f1", "goal": "min"}, {"name": "f2", "goal": "min"}],
    "constraints": [{"name": "inside", "limit": "<= 25"}, {"name": "outside", "limit": ">= 7.7"}],
}
SEARCH = {"budget": 200, "seed": 1}


def simulate(x, y, seed):
    return {
        "f1": 4 * x**2 + 4 * y**2,
        "f2": (x - 5) ** 2 + (y - 5) ** 2,
        "inside": (x - 5) ** 2 + y**2,
        "outside": (x - 8) ** 2 + (y + 3) ** 2,
    }


class Connection:
    def __init__(self, endpoint):
        self.endpoint, self.worker, self.requests = endpoint, uuid.uuid4().hex, 0
        self.socket = zmq.Context.instance().socket(zmq.REQ)
        self.socket.linger = 0
        self.socket.req_relaxed = self.socket.req_correlate = True  # may send again, and drops stale replies
        self.socket.connect(endpoint)

    def call(self, op, **fields):
        """Send a request until it is answered. The server knows a repeat, so nothing counts twice."""
        self.requests += 1
        request = msgpack.packb({"op": op, "study": STUDY, "worker": self.worker, "request": self.requests, **fields})
        while True:
            self.socket.send(request)
            if not self.socket.poll(5000):
                print(f"waiting for {self.endpoint}", file=sys.stderr)
                continue
            reply = msgpack.unpackb(self.socket.recv())
            if reply["ok"]:
                return reply
            if reply["error"]["code"] != "storage" or op == "create":
                sys.exit(f"{op}: {reply['error']['message']}")
            print(reply["error"]["message"], file=sys.stderr)  # a full disk: keep the result until there is room
            time.sleep(5)


def main(endpoint="tcp://127.0.0.1:5555"):
    server = Connection(endpoint)
    server.call("create", problem=PROBLEM, search=SEARCH)
    while not (reply := server.call("ask", n=1))["done"]:
        for candidate in reply["candidates"]:
            try:
                result = {"outputs": simulate(**candidate["values"], seed=candidate["seed"])}
            except Exception as error:
                result = {"error": f"{type(error).__name__}: {error}"}
            server.call("tell", results=[{"id": candidate["id"], **result}])
        time.sleep(reply.get("retry", 0))
    front = server.call("front")["solutions"]
    print(f"{server.call('status')['runs']} runs; {len(front)} designs on the front, among them:")
    for solution in front[:: len(front) // 5 + 1]:
        figures = solution["values"] | solution["objectives"]
        print("  ".join(f"{name} = {value:.4g}" for name, value in figures.items()))


if __name__ == "__main__":
    main(*sys.argv[1:])
