"""Jobs on real servers that are killed, stopped, full or busy."""

import io
import json
import os
import random
import resource
import signal
import time
from contextlib import closing, contextmanager

import av
import pytest
from tests.server import rig

import lumastack
from lumastack.files import render_file
from lumastack_server.jobs.store import JobStore

pytestmark = pytest.mark.slow

WAIT = {"Prefer": f"wait={rig.PATIENCE}"}
CHUNKS = {"chunk_frames": 10, "lead_in_frames": 1}


@contextmanager
def paused_worker(server):
    os.kill(pid := server.worker_pid(), signal.SIGSTOP)
    try:
        yield pid
    finally:
        rig.resume(pid)


def chunks_of(data_dir, id):
    return sorted(data_dir.glob(f"jobs/{id}/chunks/*.npz"))


def test_a_video_outlasts_a_drain_a_kill_and_a_crash(tmp_path, still):
    """`benchmarks/kills.py` is the long form."""
    data_dir, clip = tmp_path / "data", rig.write_clip(tmp_path / "clip.mp4", 300)
    with rig.running_server(data_dir, drain_seconds=rig.PATIENCE, **CHUNKS) as server:
        with paused_worker(server):
            video, picture = (server.post(c).json()["id"] for c in (clip.read_bytes(), still))
            rig.eventually(lambda: server.job(video)["status"] == "running")
            with server.http.stream("GET", f"/v1/jobs/{video}/events") as events:
                server.process.terminate()
                events.read()
        server.process.wait(rig.PATIENCE)
    with closing(JobStore(data_dir)) as store:
        assert [store.get(id).status for id in (video, picture)] == ["queued", "queued"]
        assert store.get(video).frames_kept == 10
    first = chunks_of(data_dir, video)[0]
    stamp = first.stat().st_mtime_ns

    with rig.running_server(data_dir) as server:
        rig.eventually(lambda: len(chunks_of(data_dir, video)) > 2)
        assert first.stat().st_mtime_ns == stamp
        assert server.http.get(f"/v1/jobs/{video}/layers").status_code == 409
        time.sleep(random.Random(7).uniform(0, 0.05))
        server.process.kill()

    with rig.running_server(data_dir) as server:
        os.kill(server.worker_pid(), signal.SIGKILL)
        assert [server.finished(id)["status"] for id in (video, picture)] == ["succeeded"] * 2
        options, layers = server.job(video)["options"], server.http.get(f"/v1/jobs/{video}/layers")
    assert options.items() >= CHUNKS.items()
    render_file(clip, tmp_path / "calm.npz", rig.DISPLAY, None, options)
    assert layers.content == (tmp_path / "calm.npz").read_bytes()
    assert {path.name for path in (data_dir / "jobs" / video).iterdir()} == {"source", "layers.npz"}


@pytest.fixture(scope="module")
def small_server(tmp_path_factory):
    settings = {"max_queued_jobs": 2, "max_frames": 30, "result_days": 1, **CHUNKS}
    with rig.running_server(tmp_path_factory.mktemp("small") / "data", **settings) as server:
        yield server


def test_a_full_queue_refuses_all_but_a_repeat(small_server, still):
    server, key = small_server, {"Idempotency-Key": "again"}
    with paused_worker(server):
        running = server.post(still, headers=key).json()["id"]
        rig.eventually(lambda: server.job(running)["status"] == "running")
        *_, last, refusal = (server.post(still) for _ in range(3))
        assert (refusal.status_code, "retry-after" in refusal.headers) == (429, True)
        assert "LUMASTACK_MAX_QUEUED_JOBS" in refusal.json()["detail"]
        assert server.post(still, headers=key).json()["id"] == running
    assert server.finished(last.json()["id"])["status"] == "succeeded"


@pytest.mark.parametrize(
    ("frames", "options", "setting"),
    [(31, {}, "MAX_FRAMES"), (2, {"chunk_frames": 11}, "LUMASTACK_CHUNK_FRAMES")],
)
def test_a_video_past_a_limit_is_refused(small_server, tmp_path, frames, options, setting):
    clip = rig.write_clip(tmp_path / "clip.mp4", frames).read_bytes()
    refusal = small_server.post(clip, options=json.dumps(options))
    assert (refusal.status_code, setting in refusal.json()["detail"]) == (422, True)


def test_the_worker_stops_a_video_that_hides_its_length(small_server):
    with av.open(stream := io.BytesIO(), "w", format="h264") as container:
        video = container.add_stream("h264", 25, width=32, height=24)
        for frame in [av.VideoFrame.from_ndarray(rig.picture(n), "rgb24") for n in range(40)]:
            container.mux(video.encode(frame))
        container.mux(video.encode())
    job = small_server.post(stream.getvalue(), headers=WAIT).json()
    assert (job["status"], "LUMASTACK_MAX_FRAMES" in job["error"]) == ("failed", True)


def test_pages_hold_each_job_once_even_if_some_are_deleted(small_server, still, monkeypatch):
    server = small_server
    ids = [server.post(still, headers=WAIT).json()["id"] for _ in range(5)][::-1]
    page = server.http.get("/v1/jobs?limit=2&status=succeeded")
    assert [job["id"] for job in page.json()] == ids[:2]
    for id in ids[1:3]:
        server.http.delete(f"/v1/jobs/{id}")
    assert [job["id"] for job in server.http.get(page.links["next"]["url"]).json()] == ids[3:]
    assert server.http.get("/v1/jobs?limit=0").status_code == 422

    monkeypatch.setattr("lumastack.client.client._PAGE_SIZE", 2)
    client = lumastack.Client(server.url)
    everything = server.http.get("/v1/jobs")
    assert "link" not in everything.headers
    assert [job.id for job in client.jobs()] == [job["id"] for job in everything.json()]
    assert [job.id for job in client.jobs(limit=3)] == [ids[0], *ids[3:]]
    assert client.jobs(status="cancelled") == []


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="it needs Linux's prlimit")
def test_a_disk_that_takes_no_more_harms_no_earlier_job(small_server, still, clip):
    server = small_server
    earlier = server.post(still, headers=WAIT).json()["id"]
    layers = server.http.get(f"/v1/jobs/{earlier}/layers").content
    folders = set((server.data_dir / "jobs").iterdir())

    @contextmanager
    def files_up_to(size, pid):
        soft, hard = resource.prlimit(pid, resource.RLIMIT_FSIZE)
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (size, hard))
        yield
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (soft, hard))

    server.http.delete(f"/v1/jobs/{server.post(clip, headers=WAIT).json()['id']}")
    with files_up_to(30_000, server.worker_pid()):
        job = server.post(clip, headers=WAIT).json()
    assert (job["status"], "cannot store the result" in job["error"]) == ("failed", True)
    # The first leaves no room for the upload, and the second none for the database.
    for size in (len(still) - 1, 4096):
        with files_up_to(size, server.process.pid):
            refusal = server.post(still)
        assert (refusal.status_code, "delete old jobs" in refusal.json()["detail"]) == (507, True)
    assert set((server.data_dir / "jobs").iterdir()) == folders
    assert server.http.get(f"/v1/jobs/{earlier}/layers").content == layers
    assert server.post(clip, headers=WAIT).json()["status"] == "succeeded"


def test_finished_jobs_expire_and_waiting_ones_do_not(tmp_path, still):
    with (
        rig.running_server(tmp_path / "data", result_days=0.2 / 86400) as server,
        paused_worker(server),
    ):
        waiting, dropped = (server.post(still).json()["id"] for _ in range(2))
        job = server.http.post(f"/v1/jobs/{dropped}/cancel").json()
        assert job["expires_at"] > job["finished_at"]
        rig.eventually(lambda: server.http.get(f"/v1/jobs/{dropped}").status_code == 404)
        assert server.job(waiting)["expires_at"] is None
        rig.resume(server.worker_pid())
        rig.eventually(lambda: server.http.get(f"/v1/jobs/{waiting}").status_code == 404)
        rig.eventually(lambda: not any((tmp_path / "data" / "jobs").iterdir()))
