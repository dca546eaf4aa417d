"""A client's socket: one request at a time, sent again until it is answered."""

import math
import re
import sys
import time
from collections.abc import Callable, Mapping
from typing import Any

import msgspec
import zmq

from asktell.errors import InputError, NoReplyError
from asktell.problem.checking import show, unwrap
from asktell.problem.limits import check
from asktell.service import limits

_RESEND = 5.0  # seconds, doubling. A broken connection is noticed sooner; this is for a reply lost in any other way.
_REFUSED = zmq.EVENT_HANDSHAKE_FAILED_AUTH | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL | zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL


def check_endpoint(endpoint: object) -> str:
    match = re.fullmatch(r"tcp://[^/\s]+:(\*|[0-9]{1,5})|ipc://.+", endpoint) if isinstance(endpoint, str) else None
    if not match or (match[1] not in (None, "*") and int(match[1]) > 65535):
        raise InputError(f"an endpoint looks like tcp://127.0.0.1:5555, not {show(endpoint)}")
    return match[0]


def pack(message: Mapping[str, Any]) -> bytes:
    def plain(value: object) -> object:
        if isinstance(value, Mapping):
            return dict(value)
        if (inner := unwrap(value)) is value:
            raise TypeError(show(value))
        return inner

    try:
        frame = msgspec.msgpack.encode(message, enc_hook=plain)
    except (TypeError, OverflowError, UnicodeError) as error:
        raise InputError(f"this cannot be sent to a server: {error}") from None
    check(len(frame), limits.REQUEST_BYTES, "bytes in one request")
    return frame


class Connection:
    """For one thread at a time. Every request must be safe to repeat."""

    def __init__(self, endpoint: str, keys: Mapping[int, bytes]) -> None:
        self._endpoint, self._keys = check_endpoint(endpoint), keys
        self._sent = 0
        self._open()

    def _open(self) -> None:
        context: zmq.Context[zmq.Socket[bytes]] = zmq.Context.instance()
        dealer = context.socket(zmq.DEALER)
        dealer.linger = 0
        dealer.immediate = True  # so that no stale request queues up for a server that is away
        dealer.ipv6 = "[" in self._endpoint
        dealer.reconnect_ivl_max = 1000
        dealer.tcp_keepalive, dealer.tcp_keepalive_idle = 1, 60  # firewalls forget a quiet connection
        for option, key in self._keys.items():
            dealer.setsockopt(option, key)
        self._socket: zmq.Socket[bytes] = dealer
        # pyzmq's default address is made of a file descriptor, which the next socket may have before this one is gone.
        address = f"inproc://monitor-{id(self)}-{time.monotonic_ns()}"
        self._events: zmq.Socket[bytes] = self._socket.get_monitor_socket(
            zmq.EVENT_DISCONNECTED | zmq.EVENT_HANDSHAKE_SUCCEEDED | _REFUSED, address
        )
        self._events.linger = 0
        self._poller = zmq.Poller()
        self._poller.register(self._events, zmq.POLLIN)
        self._refusals, self._fresh = 0, True
        try:
            self._socket.connect(self._endpoint)
        except zmq.ZMQError as error:
            self.close()
            raise InputError(f"cannot connect to {self._endpoint}: {error.strerror}") from None

    def call(self, frame: bytes, timeout: float, cancelled: Callable[[], bool] = bool) -> dict[str, Any]:
        if not self._fresh:
            # The last call was given up, perhaps between the frames of a message, or after ZeroMQ stopped retrying.
            self.close()
            self._open()
        self._fresh = False
        self._sent += 1
        tag = self._sent.to_bytes(8)  # the server returns the envelope, so a late reply to an earlier call shows
        deadline, resend_at, interval = time.monotonic() + timeout, -math.inf, _RESEND
        while True:
            now = time.monotonic()
            if now >= resend_at and self._send(tag, frame):
                resend_at, interval = now + interval, min(2 * interval, 60)
            self._poller.register(self._socket, zmq.POLLIN | (zmq.POLLOUT if now >= resend_at else 0))
            ready = dict(self._poller.poll(math.ceil(1000 * min(max(deadline - now, 0), 0.2))))
            if ready.get(self._socket, 0) & zmq.POLLIN:
                *envelope, reply = self._socket.recv_multipart()
                if envelope[:1] == [tag]:
                    self._fresh = True
                    return self._decode(reply)
            elif self._events in ready and self._was_broken():
                resend_at = -math.inf
            if now >= deadline or cancelled():
                raise NoReplyError(f"no reply from {self._endpoint} in {timeout:.3g} seconds: {self._diagnosis()}")

    def _send(self, tag: bytes, frame: bytes) -> bool:
        try:
            self._socket.send_multipart([tag, b"", frame], zmq.DONTWAIT)
        except zmq.Again:
            return False
        return True

    def _decode(self, frame: bytes) -> dict[str, Any]:
        try:
            reply = msgspec.msgpack.decode(frame)
        except ValueError:
            reply = None
        if not isinstance(reply, dict) or "ok" not in reply:
            raise NoReplyError(f"what answers at {self._endpoint} is not an asktell server")
        return reply

    def _was_broken(self) -> bool:
        event = int.from_bytes(self._events.recv_multipart()[0][:2], sys.byteorder)
        if event == zmq.EVENT_HANDSHAKE_FAILED_AUTH:
            raise InputError(f"the server at {self._endpoint} does not know this client's key")
        if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
            self._refusals = 0
        elif event & _REFUSED:
            self._refusals += 1
        return event == zmq.EVENT_DISCONNECTED

    def _diagnosis(self) -> str:
        if not self._refusals:
            return "is `asktell serve` running there?"
        if self._keys:
            return "it refuses the connection, so it has other keys, or none"
        return "it refuses the connection, so it needs keys or is not an asktell server"

    def close(self) -> None:
        if not self._socket.closed:
            self._socket.disable_monitor()
        self._events.close()
        self._socket.close()
