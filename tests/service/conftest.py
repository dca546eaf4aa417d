import pytest

from asktell.service import Server
from tests.service.support import ANY_PORT, CREATE, Wire


@pytest.fixture
def server(tmp_path):
    with Server(bind=ANY_PORT, folder=tmp_path / "studies") as server:
        yield server


@pytest.fixture
def wire(server):
    """A connection to a server that holds the one study `s`."""
    with Wire(server.endpoint) as wire:
        assert wire(**CREATE) == {"ok": True, "created": True}
        yield wire
