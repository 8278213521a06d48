"""Jobs and previews share a real server's workers."""

import json
import os
import signal
import socket

import httpx
import pytest
from tests.server import rig
from tests.server.jobs.watching import Trace, paused_worker

from lumastack.files import render_file

pytestmark = pytest.mark.slow

WAIT = {"Prefer": f"wait={rig.PATIENCE}"}
SMALL_LIMITS = """
from lumastack_server.jobs import previews
from lumastack_server.jobs.scheduling import resources
resources.MOST_OPEN, previews._UNWANTED_SECONDS = 2, 0
"""


@pytest.fixture(scope="module")
def traced(tmp_path_factory):
    folder = tmp_path_factory.mktemp("turns")
    trace, settings = Trace(folder / "trace"), {"chunk_frames": 100, "lead_in_frames": 1}
    prelude = trace.prelude + SMALL_LIMITS
    with rig.running_server(folder / "data", prelude=prelude, **settings) as server:
        yield server, trace


@pytest.fixture
def server(traced):
    return traced[0]


@pytest.fixture
def trace(traced):
    traced[1].clear()
    return traced[1]


@pytest.fixture(scope="module")
def long_clip(tmp_path_factory):
    return rig.write_clip(tmp_path_factory.mktemp("long") / "long.mp4", 2000).read_bytes()


def submit(server, content, name, **options):
    options = json.dumps({"quality": "realtime", **options})
    return server.post(content, name=name, options=options).json()["id"]


def test_a_still_waits_one_chunk_for_each_video_and_videos_alternate(
    server, trace, still, clip, tmp_path
):
    with paused_worker(server):
        a, b = (submit(server, clip, name, chunk_frames=5) for name in "ab")
        submit(server, still, "still")
    jobs = [server.finished(id) for id in (a, b)]
    assert trace.names("chunk") == ["a", "b", "still", *"ababab"]
    assert (trace.names("open"), trace.names("close")[0]) == (["a", "b", "still"], "still")
    render_file(clip, tmp_path / "calm.npz", rig.DISPLAY, None, jobs[0]["options"])
    for id in (a, b):
        layers = server.http.get(f"/v1/jobs/{id}/layers").content
        assert layers == (tmp_path / "calm.npz").read_bytes()


def test_a_video_beyond_the_bound_waits_closed_and_a_still_does_not(server, trace, still, clip):
    with paused_worker(server):
        ids = [submit(server, clip, name, chunk_frames=5) for name in "abc"]
        submit(server, still, "still")
    assert {server.finished(id)["status"] for id in ids} == {"succeeded"}
    assert trace.names("chunk") == [*"abc", "still", *"abababccc"]
    assert trace.names("open") == [*"abc", "still", "c"]


def test_cancelling_a_video_costs_the_other_nothing(server, trace, long_clip):
    worker = server.worker_pid()
    kept, *dropped = (submit(server, long_clip, name, chunk_frames=10) for name in "ab")
    rig.eventually(lambda: "b" in trace.names("chunk"))
    dropped.append(submit(server, long_clip, "c"))
    for id in dropped:
        assert server.http.post(f"/v1/jobs/{id}/cancel").json()["status"] == "cancelled"
        assert [path.name for path in (server.data_dir / "jobs" / id).iterdir()] == ["job.json"]
    assert server.finished(kept)["status"] == "succeeded"
    assert (server.children(), trace.names("open").count("a")) == ([worker], 1)


def test_a_solve_that_will_not_stop_is_killed_and_a_paused_video_goes_on(
    server, trace, still, clip
):
    with paused_worker(server) as worker:
        video, stuck = submit(server, clip, "video", chunk_frames=5), submit(server, still, "stuck")
        (source := server.data_dir / "jobs" / stuck / "source").unlink()
        os.mkfifo(source)  # Whatever opens it waits for ever.
    rig.eventually(lambda: "stuck" in trace.names("open"))
    assert server.http.delete(f"/v1/jobs/{stuck}").status_code == 204
    assert server.finished(video)["status"] == "succeeded"
    assert (worker in server.children(), trace.names("chunk")) == (False, ["video"] * 4)


def test_previews_take_turns_and_stop_when_nobody_waits(server, trace, clip, long_clip):
    wide = {**rig.PROFILE, "panel": {**rig.PROFILE["panel"], "width": 128, "height": 96}}
    long = server.post(long_clip, display=json.dumps(wide), headers=WAIT).json()["id"]
    short, worker = server.post(clip, headers=WAIT).json()["id"], server.worker_pid()
    with socket.create_connection(("127.0.0.1", httpx.URL(server.url).port)) as leaving:
        leaving.sendall(f"GET /v1/jobs/{long}/preview HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
        rig.eventually(lambda: long in trace.names("open"))
        assert server.http.get(f"/v1/jobs/{short}/preview").is_success
        (previewer,) = set(server.children()) - {worker}
        os.kill(previewer, signal.SIGSTOP)
    rig.eventually(lambda: server.children() == [worker])
    assert not (server.data_dir / "jobs" / long / "preview.mp4").exists()
