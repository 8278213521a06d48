import os
import signal
import socket
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from tests.server import rig
from websockets.exceptions import InvalidStatus

from lumastack_formats.errors import InputError, LumastackError
from lumastack_formats.protocol import wire
from lumastack_server.jobs.store import JobStore
from lumastack_server.serving import serve
from lumastack_server.settings import load_settings

pytestmark = pytest.mark.slow


def has_exited(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2].startswith("Z")
    except OSError:
        return True


def test_jobs_outlive_a_killed_server_and_its_worker_does_not(tmp_path, still, clip):
    data_dir = tmp_path / "data"
    with rig.running_server(data_dir) as server:
        worker = server.worker_pid()
        os.kill(worker, signal.SIGSTOP)
        try:
            running = server.post(clip).json()["id"]
            queued = server.post(still, headers={"Idempotency-Key": "k"}).json()["id"]
            rig.eventually(lambda: server.job(running)["status"] == "running")
            server.process.kill()
            server.process.wait()
        finally:
            os.kill(worker, signal.SIGCONT)
        rig.eventually(lambda: has_exited(worker))

    partial = data_dir / "jobs" / running / ".cut-short.partial"
    unfinished_upload, foreign = (data_dir / "jobs" / n for n in ("0" * 16 + ".upload", "0" * 16))
    partial.touch(), unfinished_upload.mkdir(), foreign.mkdir()
    with rig.running_server(data_dir, drain_seconds=0.1) as server:
        assert [server.finished(id)["status"] for id in (running, queued)] == ["succeeded"] * 2
        assert server.post(still, headers={"Idempotency-Key": "k"}).json()["id"] == queued
        assert [path.exists() for path in (partial, unfinished_upload, foreign)] == [0, 0, 1]

        # Ctrl-C ends the open responses and the worker, and leaves the job to be run again.
        worker = server.worker_pid()
        os.kill(worker, signal.SIGSTOP)
        interrupted = server.post(still).json()["id"]
        with server.http.stream("GET", f"/v1/jobs/{interrupted}/events") as events:
            server.process.send_signal(signal.SIGINT)
            events.read()
        assert server.process.wait(rig.PATIENCE) == 0
        assert has_exited(worker)
    with closing(JobStore(data_dir)) as store:
        assert store.oldest_unfinished()[0].id == interrupted


def test_stopping_does_not_wait_for_a_compilation(tmp_path):
    endless = (
        "import threading; from lumastack_solvers.pipeline.renderer import Renderer; "
        "Renderer.warm_up = lambda _: threading.Event().wait()"
    )
    opening = wire.encode_text(wire.Open(display=rig.PROFILE))
    with rig.running_server(tmp_path / "data", prelude=endless) as server:
        with server.socket("left", "publish") as publisher:
            publisher.send(opening)
            rig.eventually(lambda: server.stream("left"))
        with server.socket("stayed", "publish") as publisher:
            publisher.send(opening)
            rig.eventually(lambda: server.stream("stayed"))
            server.process.send_signal(signal.SIGINT)
            assert server.process.wait(rig.PATIENCE) == 0
    assert (tmp_path / "data.log").read_text() == ""


def test_a_token_guards_http_and_websockets(tmp_path, still):
    with rig.running_server(tmp_path / "data", token="s3cret") as server:
        assert server.http.get("/healthz").is_success
        assert server.post(still).status_code == 401
        for path in ("/v1/jobs", "/metrics", "/v1/streams?token=s3cret"):
            for header in (b"", b"Bearer s3cre", b"Basic s3cret", "Bearer sécret".encode()):
                refusal = server.http.get(path, headers={"Authorization": header})
                assert (refusal.status_code, refusal.json()["status"]) == (401, 401)
            assert server.http.get(path, headers={"Authorization": "bearer s3cret"}).is_success

        for role in ("publish", "subscribe"):
            for subprotocols in (None, ["bearer", "wrong"]):
                with pytest.raises(InvalidStatus, match="401"):  # noqa: SIM117
                    with server.socket("a", role, subprotocols=subprotocols):
                        pass
            with server.socket("a", role, subprotocols=["bearer", "s3cret"]) as browser:
                assert browser.subprotocol == "bearer"


def test_listening_beyond_loopback_needs_a_token(tmp_path, monkeypatch):
    monkeypatch.setattr(socket, "create_server", lambda *_, **__: pytest.fail("it listened"))
    with pytest.raises(InputError, match="LUMASTACK_TOKEN"):
        serve(load_settings(host="0.0.0.0", port=0, data_dir=tmp_path))


def test_a_port_or_a_data_folder_in_use_is_named(server, tmp_path):
    port = int(server.url.rpartition(":")[2])
    with pytest.raises(LumastackError, match=f"port {port}: .*in use"):
        serve(load_settings(port=port, data_dir=tmp_path))
    with pytest.raises(LumastackError, match="another server is using it"):
        serve(load_settings(port=0, data_dir=server.data_dir))


def test_a_newer_database_is_refused(tmp_path):
    with closing(sqlite3.connect(tmp_path / "jobs.sqlite3")) as database:
        database.execute("PRAGMA user_version = 99")
    with pytest.raises(LumastackError, match="upgrade Lumastack"):
        JobStore(tmp_path)


def test_arguments_come_before_variables(monkeypatch):
    monkeypatch.setenv("LUMASTACK_PORT", "81")
    monkeypatch.setenv("LUMASTACK_TOKEN", "s3cret")
    assert (load_settings(port=None).port, load_settings(port=0).port) == (81, 0)
    assert "s3cret" not in repr(load_settings())


@pytest.mark.parametrize(("name", "value"), [("port", "http"), ("token", "two words")])
def test_a_bad_variable_is_named_and_a_token_is_not_shown(monkeypatch, name, value):
    monkeypatch.setenv(f"LUMASTACK_{name.upper()}", value)
    with pytest.raises(InputError, match=f"settings: {name}") as refusal:
        load_settings()
    assert "two words" not in str(refusal.value)
