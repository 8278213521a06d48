import io
import json
import os
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import numpy as np
import pytest
from tests.server import rig

from lumastack.files import render_file
from lumastack_formats.media import open_media, read_picture
from lumastack_formats.protocol import wire

pytestmark = pytest.mark.slow

WAIT = {"Prefer": f"respond-async, wait={rig.PATIENCE}"}


def detail_of(response, status):
    assert response.status_code == status
    assert response.headers["content-type"] == "application/problem+json"
    assert response.json()["status"] == status
    return response.json()["detail"]


@contextmanager
def held_job(server, content):
    """A job that stays running, because the worker is stopped."""
    server.post(content, headers=WAIT)
    pid = server.worker_pid()
    os.kill(pid, signal.SIGSTOP)
    try:
        id = server.post(content).json()["id"]
        rig.eventually(lambda: server.job(id)["status"] == "running")
        yield id, pid
    finally:
        rig.resume(pid)


def test_a_still_gives_the_same_layers_as_local_rendering(server, still, tmp_path):
    response = server.post(still, headers=WAIT)
    job, location = response.json(), response.headers["location"]
    assert (response.status_code, job["status"], job["progress"]) == (202, "succeeded", 1)
    assert server.http.get(location).json() == job == server.http.get("/v1/jobs").json()[0]

    local = render_file(still, tmp_path / "local.npz", rig.DISPLAY, None, {"quality": "realtime"})
    assert server.http.get(f"{location}/layers").content == (tmp_path / "local.npz").read_bytes()
    assert job["metrics"] == pytest.approx(local.metrics)
    assert (job["method"], job["device"]) == (local.recipe.method, local.device)

    preview = server.http.get(f"{location}/preview")
    assert preview.headers["content-type"] == "image/png"
    assert np.abs(read_picture(preview.content).pixels.astype(int) - rig.picture()).mean() < 10


def test_a_video_is_rendered_whole_and_scored_on_a_sample(server, clip):
    job = server.post(clip, name="clip.mp4", options="", headers=WAIT).json()
    assert (job["video"], job["options"]["quality"]) == (True, "realtime")
    assert (job["frames_done"], job["frames_total"], job["scored_frames"]) == (20, 20, 10)
    with np.load(io.BytesIO(server.http.get(f"/v1/jobs/{job['id']}/layers").content)) as layers:
        assert json.loads(layers["manifest"].item())["times"] == pytest.approx(np.arange(20) / 25)


def test_a_video_preview_is_made_once_and_only_when_asked_for(server, clip):
    id = server.post(clip, headers=WAIT).json()["id"]
    stored = server.data_dir / "jobs" / id / "preview.mp4"
    assert not stored.exists()
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(server.http.get, [f"/v1/jobs/{id}/preview"] * 2)
    with open_media(first.content) as preview:
        assert [frame.time for frame in preview] == pytest.approx(np.arange(20) / 25)
    later = server.http.get(f"/v1/jobs/{id}/preview")
    assert first.headers["etag"] == second.headers["etag"] == later.headers["etag"]


def test_deleting_a_job_stops_the_making_of_its_preview(server, clip):
    id = server.post(clip, headers=WAIT).json()["id"]
    folder, worker = server.data_dir / "jobs" / id, server.worker_pid()
    with ThreadPoolExecutor(1) as pool:
        asked = pool.submit(server.http.get, f"/v1/jobs/{id}/preview")
        (previewer,) = rig.eventually(lambda: set(server.children()) - {worker})
        os.kill(previewer, signal.SIGSTOP)
        server.http.delete(f"/v1/jobs/{id}")
    assert "was deleted" in asked.result().json()["detail"]
    assert (server.children(), folder.exists()) == ([worker], False)


@pytest.mark.parametrize(
    ("form", "cause"),
    [
        ({"display": "mixed-primary-96"}, "did you mean 'mixed-primary-960'"),
        ({"display": "profile.toml"}, "unknown display"),
        ({"display": json.dumps({**rig.PROFILE, "pannel": 1})}, "'pannel'"),
        ({"display": ""}, "'display'"),
        ({"method": "magic"}, "unknown method 'magic'"),
        ({"options": '{"qualty": "best"}'}, "did you mean 'quality'"),
        ({"options": '{"brightness": NaN}'}, "brightness"),
        ({"options": '{"\\ud800": 1}'}, "mixed-primary"),
        ({"options": "[1]"}, "JSON object"),
        ({"options": "quality=best"}, "JSON object"),
        ({"quality": "best"}, "'quality'"),
    ],
)
def test_a_bad_request_is_refused_and_stores_nothing(server, still, form, cause):
    before = set((server.data_dir / "jobs").iterdir())
    assert cause in detail_of(server.post(still, **form), 422)
    assert set((server.data_dir / "jobs").iterdir()) == before


@pytest.mark.parametrize("content", [b"", b"Dear diary, this is no picture."])
def test_a_file_that_is_no_picture_is_refused_by_name(server, content):
    assert "notes.txt" in detail_of(server.post(content, name="notes.txt"), 422)


def test_a_profile_attached_as_a_file_is_told_the_cure(server, still):
    files = {"file": ("still.png", still), "display": ("rig.json", json.dumps(rig.PROFILE))}
    assert "< in place of @" in detail_of(server.http.post("/v1/jobs", files=files), 422)


def test_a_damaged_picture_fails_its_job_and_no_other(server, still):
    job = server.post(still[:-60], name="cut.png", headers=WAIT).json()
    assert job["status"] == "failed"
    assert "cut.png" in job["error"]
    assert job["error"] in detail_of(server.http.get(f"/v1/jobs/{job['id']}/layers"), 409)
    assert server.post(still, headers=WAIT).json()["status"] == "succeeded"


@pytest.mark.parametrize(
    ("verb", "path", "status"),
    [
        *[("GET", f"/v1/jobs/none{tail}", 404) for tail in ("", "/layers", "/preview", "/events")],
        ("POST", "/v1/jobs/none/cancel", 404),
        ("DELETE", "/v1/jobs/none", 404),
        ("GET", "/v2", 404),
        ("PUT", "/v1/jobs", 405),
        ("POST", "/v1/jobs", 422),
    ],
)
def test_errors_are_problems(server, verb, path, status):
    assert detail_of(server.http.request(verb, path), status)


@pytest.mark.parametrize("damage", [lambda b: b[:-30], lambda b: b[:200] + b"rot" + b[203:]])
@pytest.mark.parametrize(
    ("video", "name", "route"),
    [
        (False, "layers.npz", "layers"),
        (False, "layers.npz", "frames/0/seen"),
        (False, "preview.png", "preview"),
        (False, "source", "frames/0"),
        (True, "layers.npz", "preview"),
    ],
)
def test_a_damaged_file_is_not_served(server, still, clip, video, name, route, damage):
    id = server.post(clip if video else still, headers=WAIT).json()["id"]
    assert server.http.get(f"/v1/jobs/{id}/layers").is_success
    path = server.data_dir / "jobs" / id / name
    path.write_bytes(damage(path.read_bytes()))
    detail = detail_of(server.http.get(f"/v1/jobs/{id}/{route}"), 410)
    assert detail == f"the file {name} of job {id} is damaged: submit it again"


def test_a_damaged_preview_of_a_video_is_made_anew(server, clip):
    id = server.post(clip, headers=WAIT).json()["id"]
    whole = server.http.get(url := f"/v1/jobs/{id}/preview").content
    (server.data_dir / "jobs" / id / "preview.mp4").write_bytes(whole[:-30])
    assert "ask again" in detail_of(server.http.get(url), 503)
    assert server.http.get(url).content == whole


def test_an_upload_that_is_damaged_while_it_waits_fails_its_job(server, clip):
    with held_job(server, clip) as (id, _):
        (server.data_dir / "jobs" / id / "source").write_bytes(clip[:-30])
    assert "copy of picture.png is damaged" in server.finished(id)["error"]


def test_a_file_name_stays_text(server, still):
    job = server.post(still, name="../<b>é; x=y.png", headers=WAIT).json()
    assert job["name"] == "../<b>é; x=y.png"
    disposition = server.http.get(f"/v1/jobs/{job['id']}/layers").headers["content-disposition"]
    assert disposition == "attachment; filename*=utf-8''%3Cb%3E%C3%A9%3B%20x%3Dy.npz"


def test_the_list_is_filtered_by_name_and_statuses_on_every_page(server, still):
    for name in ("ÉTÉ 5%_&.png", "été 5%_&.jpg", "été 500&.png"):
        server.post(still if name.endswith("png") else still[:-60], name=name, headers=WAIT)

    def names(**query):
        pages = [server.http.get("/v1/jobs", params={"limit": 1, **query})]
        while "next" in pages[-1].links:
            pages.append(server.http.get(pages[-1].links["next"]["url"]))
        return [job["name"] for page in pages for job in page.json()]

    both = ["été 5%_&.jpg", "ÉTÉ 5%_&.png"]
    assert names(name="Té 5%_&") == names(name="%_", status=["failed", "succeeded"]) == both
    assert names(name="été", status=["failed", "queued"]) == both[:1]


def test_an_idempotency_key_gives_one_job_even_at_once(server, still, clip):
    key = {"Idempotency-Key": "it's one; job"}
    before = set((server.data_dir / "jobs").iterdir())
    with ThreadPoolExecutor(4) as threads:
        (id,) = set(threads.map(lambda _: server.post(still, headers=key).json()["id"], range(4)))
    assert "different request" in detail_of(server.post(clip, headers=key), 422)
    assert "different request" in detail_of(server.post(still, headers=key, options="{}"), 422)
    assert {folder.name for folder in set((server.data_dir / "jobs").iterdir()) - before} == {id}
    server.finished(id)


def test_events_follow_a_job_to_its_end(server, clip):
    with (
        held_job(server, clip) as (id, pid),
        server.http.stream("GET", f"/v1/jobs/{id}/events") as r,
    ):
        assert r.headers["content-type"].startswith("text/event-stream")
        events = (json.loads(line[5:]) for line in r.iter_lines() if line.startswith("data:"))
        assert next(events)["status"] == "running"
        os.kill(pid, signal.SIGCONT)
        later = list(events)
    assert later[-1]["status"] == "succeeded"
    assert [e["progress"] for e in later] == sorted(e["progress"] for e in later)


def test_streams_and_requests_go_on_while_a_job_runs_until_it_is_cancelled(server, still):
    with held_job(server, still) as (id, pid):
        assert os.getpriority(os.PRIO_PROCESS, pid) == min(os.nice(0) + 1, 19)
        with server.socket("busy", "publish") as out, server.socket("busy", "subscribe") as back:
            out.send(wire.encode_text(wire.Open(display=rig.PROFILE)))
            out.send(wire.encode_frame(wire.Published(rig.picture())))
            assert [type(back.recv(rig.PATIENCE)) for _ in range(2)] == [str, bytes]
        assert "running" in detail_of(server.http.get(f"/v1/jobs/{id}/layers"), 409)

        waiting, kept = (server.post(still, headers={"Prefer": "wait=0"}).json() for _ in range(2))
        assert waiting["status"] == "queued"
        for each in (waiting["id"], id):
            assert server.http.post(f"/v1/jobs/{each}/cancel").json()["status"] == "cancelled"
            assert [p.name for p in (server.data_dir / "jobs" / each).iterdir()] == ["job.json"]
    assert server.finished(kept["id"])["status"] == "succeeded"
    assert server.job(id)["status"] == server.job(waiting["id"])["status"] == "cancelled"
    assert server.http.post(f"/v1/jobs/{kept['id']}/cancel").json()["status"] == "succeeded"


def writing_end(pipe):
    """It is None until a reader has opened the named pipe."""
    with suppress(OSError):
        return os.fdopen(os.open(pipe, os.O_WRONLY | os.O_NONBLOCK), "wb")


def test_a_job_that_keeps_crashing_its_worker_fails_and_no_other(server, still):
    with held_job(server, still) as (id, pid):
        source = server.data_dir / "jobs" / id / "source"
        source.unlink()
        os.mkfifo(source)  # Whatever reads it waits for ever.
    try:
        for _ in range(3):
            # A worker that dies before it has begun the job does not count against it.
            with rig.eventually(lambda: writing_end(source)):
                (pid,) = server.children()
                os.kill(pid, signal.SIGKILL)
                rig.eventually(lambda dead=pid: set(server.children()) - {dead})
        job = server.finished(id)
    finally:
        server.http.post(f"/v1/jobs/{id}/cancel")  # Other tests share the server.
    assert job["status"] == "failed"
    assert "3 times" in job["error"]
    assert "signal 9" in job["error"]
    assert server.post(still, headers=WAIT).json()["status"] == "succeeded"


def test_deleting_a_running_job_removes_it_and_ends_its_events(server, still):
    with (
        held_job(server, still) as (id, _),
        server.http.stream("GET", f"/v1/jobs/{id}/events") as r,
    ):
        assert server.http.delete(f"/v1/jobs/{id}").status_code == 204
        assert b"succeeded" not in r.read()
    assert id in detail_of(server.http.get(f"/v1/jobs/{id}"), 404)
    assert not (server.data_dir / "jobs" / id).exists()


def test_the_catalogue_and_the_monitoring_routes(server, still):
    get = server.http.get
    assert "mixed-primary-960" in [display["name"] for display in get("/v1/displays").json()]
    methods = {method["name"]: method for method in get("/v1/methods").json()}
    assert "quality" in methods["mixed-primary-als"]["options"]["properties"]
    assert get("/healthz").json() == {"status": "ok"}
    submit = get("/openapi.json").json()["paths"]["/v1/jobs"]["post"]
    assert list(submit["requestBody"]["content"]) == ["multipart/form-data"]

    server.post(still, headers=WAIT)
    succeeded = sum(job["status"] == "succeeded" for job in get("/v1/jobs?limit=1000").json())
    assert f'lumastack_jobs{{status="succeeded"}} {succeeded}.0' in get("/metrics").text
