"""What `Client` does beyond the contract: lost replies, a server that is away, leases and keys."""

import os
import shutil
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
import zmq.auth
from click.testing import CliRunner

from asktell import Client, NoReplyError, Problem, Real
from asktell.cli import main
from asktell.service import Server, limits
from asktell.service import client as client_module
from asktell.service import server as server_module
from asktell.service.server import is_local
from tests.service.support import ANY_PORT, PATIENCE, PROBLEM, SEARCH, wait_for

OUTPUTS = {"f": 1, "g": 0}


@pytest.fixture
def client(server):
    with Client(server.endpoint, "s", PROBLEM, timeout=PATIENCE, **SEARCH) as client:
        yield client


def unanswered(server, client, call):
    """The server does what was asked, but only after the client has given up."""
    with server.visit("s"):
        client.timeout = 0.2
        with pytest.raises(NoReplyError, match=server.endpoint):
            call()
        wait_for(lambda: server._waiting)
    client.timeout = PATIENCE


def test_candidates_whose_reply_was_lost_come_with_the_next_asks(server, client):
    unanswered(server, client, lambda: client.ask(3))
    wait_for(lambda: client.status()["pending"])
    assert (client.ask(2).ids, client.ask(2).ids, client.ask(2).ids) == ([0, 1], [2], [3, 4])


def test_an_add_whose_reply_was_lost_counts_once(server, client):
    unanswered(server, client, lambda: client.add({"a": 0, "b": 0}, OUTPUTS))
    wait_for(client.history)
    assert [client.add({"a": 0, "b": 0}, OUTPUTS) for _ in range(2)] == [0, 1]


def test_a_tell_waits_for_the_server_as_long_as_its_run_took(server, client, tmp_path):
    [id] = client.ask(1).ids
    server.stop()
    client.timeout = 0.05
    with pytest.raises(NoReplyError, match="asktell serve"):
        client.status()
    client._renewer._held[id] -= 3600
    with ThreadPoolExecutor(1) as thread:
        told = thread.submit(client.tell_outputs, id, OUTPUTS)
        with pytest.raises(TimeoutError):
            told.result(10 * client.timeout)
        with Server(bind=server.endpoint, folder=tmp_path / "studies") as again:
            told.result(PATIENCE)
            with again.visit("s") as (engine, _):
                assert engine.status()["runs"] == 1


def test_no_old_result_reaches_a_study_that_was_begun_anew(server, client, tmp_path):
    client.ask(1)
    server.stop()
    with Server(bind=server.endpoint, folder=tmp_path / "new"), Client(server.endpoint, "s", PROBLEM, seed=2) as new:
        new.ask(1)
        with pytest.raises(ValueError, match="replaced"):
            client.tell_outputs(0, OUTPUTS)


def test_leases_are_renewed_until_the_client_is_closed(tmp_path):
    with Server(bind=ANY_PORT, folder=tmp_path, lease=0.2) as server, Client(server.endpoint, "s", PROBLEM) as other:
        with Client(server.endpoint) as client:
            client.ask(2)
            other.tell_outputs(1, OUTPUTS)
            lease = server._catalog.held("s")._leases.get(0)
            wait_for(lambda: lease.renewed > lease.since + 0.5 and list(client._renewer._held) == [0])
        time.sleep(0.2)
        wait_for(lambda: 0 in other.ask(1).ids)
        with pytest.raises(ValueError, match="closed"):
            client.status()


def test_an_empty_batch_brings_a_pause_unless_the_study_is_done(server, monkeypatch):
    pauses = []
    monkeypatch.setattr(client_module, "time", SimpleNamespace(sleep=pauses.append))
    with Client(server.endpoint, "s", PROBLEM, budget=1, **SEARCH) as client:
        client.ask(), client.ask()
        client.tell_outputs(0, OUTPUTS)
        client.ask()
    assert pauses == [0.25, 0]


def test_long_lists_are_fetched_page_by_page(client, monkeypatch):
    monkeypatch.setattr(limits, "PAGE", 3)
    batch = client.ask(20)
    client.tell(range(10), range(10), batch.ids[:10])
    assert [run.id for run in client.history()] == batch.ids[:10] and client.pending() == batch[10:]


def test_threads_may_share_a_client(client):
    def work(_):
        [id] = client.ask(1).ids
        client.tell_outputs(id, {"f": id, "g": 0})

    with ThreadPoolExecutor(4) as threads:
        list(threads.map(work, range(20)))
    assert sorted((run.id, run.objectives["f"]) for run in client.history()) == [(id, id) for id in range(20)]


FUNCTION = Problem({"a": Real(0, 1), "b": Real(0, 1)}, ["f"], computed=["b"], equations=lambda v: [v["a"] - v["b"]])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"endpoint": "127.0.0.1:5555"}, "tcp://127.0.0.1:5555"),
        ({"endpoint": "tcp://127.0.0.1:99999"}, "looks like"),
        ({"study": "absent"}, "no study 'absent'"),
        ({"study": "../up"}, "name"),
        ({"timeout": 0}, "timeout"),
        ({"problem": FUNCTION}, "function"),
        ({"problem": PROBLEM, "start": object()}, "cannot be sent"),
        ({"keys": "absent"}, "asktell keys"),
    ],
)
def test_bad_arguments_are_named(server, arguments, words):
    with pytest.raises(ValueError, match=words):
        Client(**{"endpoint": server.endpoint, "study": "s", **arguments})


@pytest.fixture
def keys(tmp_path):
    for name in ("keys", "others"):
        assert CliRunner().invoke(main, ["keys", str(tmp_path / name)]).exit_code == 0
    return tmp_path / "keys"


def test_keys_are_certificates_that_are_private_and_never_replaced(keys):
    public, secret = zmq.auth.load_certificate(keys / "client.key_secret")
    assert zmq.auth.load_certificate(keys / "client.key") == (public, None) and zmq.curve_public(secret) == public
    if sys.platform != "win32":
        assert [os.stat(keys / f"{side}.key_secret").st_mode & 0o77 for side in ("client", "server")] == [0, 0]
    again = CliRunner().invoke(main, ["keys", str(keys)])
    assert again.exit_code == 2 and zmq.auth.load_certificate(keys / "client.key_secret") == (public, secret)


def test_only_clients_whose_key_is_in_the_folder_get_in(keys, tmp_path, caplog):
    others = tmp_path / "others"
    with Server(bind=ANY_PORT, folder=tmp_path, keys=keys) as server:
        with Client(server.endpoint, "s", PROBLEM, keys=keys, timeout=PATIENCE, **SEARCH) as client:
            assert client.ask(1).ids == [0]
        for wrong in (None, others):
            with pytest.raises(NoReplyError):
                Client(server.endpoint, "s", keys=wrong, timeout=0.5)
        shutil.copy(keys / "server.key", others)
        with pytest.raises(ValueError, match="does not know this client's key"):
            Client(server.endpoint, "s", keys=others, timeout=PATIENCE)
        assert "refused a client at 127.0.0.1" in caplog.text
        (keys / "second.key").write_text((others / "client.key").read_text(), "utf-16", newline="\r\n")
        with Client(server.endpoint, "s", keys=others, timeout=PATIENCE) as client:
            assert client.ask(1).ids == [1]


def test_an_address_that_others_can_reach_brings_a_warning_unless_there_are_keys(keys, monkeypatch, caplog):
    assert all(map(is_local, ["tcp://127.0.0.1:1", "tcp://[::1]:1", "tcp://[::ffff:127.0.0.1]:1", "ipc://s"]))
    assert not any(map(is_local, ["tcp://0.0.0.0:1", "tcp://[::]:1", "tcp://192.0.2.1:1"]))
    Server(bind=ANY_PORT).close()
    monkeypatch.setattr(server_module, "is_local", lambda endpoint: False)
    Server(bind=ANY_PORT, keys=keys).close()
    assert caplog.text == ""
    Server(bind=ANY_PORT).close()
    assert "anyone who can reach it" in caplog.text
