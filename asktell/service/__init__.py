"""Studies over ZeroMQ: the server, its client, and their keys. See docs/wire.md."""

from asktell.service.client import Client
from asktell.service.server import Server

__all__ = ["Client", "Server"]
