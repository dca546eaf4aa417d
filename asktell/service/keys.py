"""CURVE keys: making a folder of them, and using it at either end of a connection."""

import logging
import os
import re
import time
from pathlib import Path

import zmq
from zmq.utils import z85

from asktell.errors import InputError

log = logging.getLogger("asktell.service")

FILES = ("server.key", "server.key_secret", "client.key", "client.key_secret")


def make_keys(folder: Path) -> None:
    """Write two pairs as ZeroMQ certificates, which czmq and pyzmq read too. Only the owner can read a secret."""
    _check_support()
    for name in FILES:
        if os.path.lexists(folder / name):
            raise InputError(f"{folder / name} exists, and replacing it would lock out those who use it")
    folder.mkdir(parents=True, exist_ok=True)
    for side in ("server", "client"):
        public, secret = (key.decode() for key in zmq.curve_keypair())
        text = f'metadata\ncurve\n    public-key = "{public}"\n'
        _write(folder / f"{side}.key", f"# The public key of an asktell {side}.\n{text}", 0o644)
        text += f'    secret-key = "{secret}"\n'
        _write(folder / f"{side}.key_secret", f"# The secret key of an asktell {side}. Keep it private.\n{text}", 0o600)


def _write(path: Path, text: str, mode: int) -> None:
    with open(path, "x", encoding="ascii", opener=lambda name, flags: os.open(name, flags, mode)) as file:
        file.write(text)


def _check_support() -> None:
    if not zmq.has("curve"):
        raise InputError("this installation of pyzmq has no CURVE encryption; the wheels on PyPI do")


def _read(path: Path, kind: str) -> bytes:
    try:
        text = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read the key {path}: {error.strerror}; `asktell keys FOLDER` makes keys") from None
    text = text.replace(b"\0", b"")  # an editor may have saved it as UTF-16
    match = re.search(rb"(?:^|\r)\s*%b-key\s*=\s*[\"']([^\"']{40})[\"']" % kind.encode(), text, re.MULTILINE)
    if not match or not set(match[1]) <= set(z85.Z85CHARS):
        raise InputError(f"{path} holds no {kind} key")
    return bytes(match[1])


def client_keys(folder: Path) -> dict[int, bytes]:
    """The socket options of a client."""
    _check_support()
    return {
        zmq.CURVE_SERVERKEY: _read(folder / "server.key", "public"),
        zmq.CURVE_PUBLICKEY: _read(folder / "client.key_secret", "public"),
        zmq.CURVE_SECRETKEY: _read(folder / "client.key_secret", "secret"),
    }


class Gate:
    """Encrypts a server's socket, and lets in the clients whose `*.key` file is in the folder.

    CURVE alone would let in anyone who knows the server's public key. ZeroMQ asks `socket` about each new connection
    (RFC 27, ZAP). The folder is read each time, so a client is added or shut out without a restart.
    """

    def __init__(self, folder: Path, server: "zmq.Socket[bytes]") -> None:
        _check_support()
        self._folder, self._complained = folder, -float("inf")
        server.curve_secretkey = _read(folder / "server.key_secret", "secret")
        server.curve_server = True
        server.zap_domain = b"asktell"
        if not self._known():
            raise InputError(f"{folder} holds no client's public key, such as client.key, so nobody could connect")
        self.socket = server.context.socket(zmq.REP)
        self.socket.linger = 0
        self.socket.bind("inproc://zeromq.zap.01")

    def answer(self) -> None:
        version, sequence, _, address, _, mechanism, *credentials = self.socket.recv_multipart()
        known = mechanism == b"CURVE" and z85.encode(credentials[0]) in self._known()
        if not known and time.monotonic() > self._complained + 10:
            self._complained = time.monotonic()
            log.warning("refused a client at %s: its key is not in %s", address.decode(errors="replace"), self._folder)
        self.socket.send_multipart([version, sequence, b"200" if known else b"400", b"", b"", b""])

    def _known(self) -> set[bytes]:
        keys = set()
        for path in self._folder.glob("*.key"):
            try:
                if path.name != "server.key":
                    keys.add(_read(path, "public"))
            except InputError as error:
                log.warning("%s", error)
        return keys
