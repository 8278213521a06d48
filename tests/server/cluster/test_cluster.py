"""A real scheduler, real workers and a real server, all on loopback."""

import asyncio
import json
import os
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace

import numpy as np
import pytest
from tests.server import rig

import lumastack
from lumastack.cli.app import run
from lumastack_formats.errors import LumastackError
from lumastack_formats.image.frame import Frame
from lumastack_formats.layers.file import LayersFile
from lumastack_server.cluster.parcel import Parcel
from lumastack_server.cluster.workers import find_gpus
from lumastack_server.jobs.solving import Task
from lumastack_solvers import metrics
from lumastack_solvers.methods.registry import make_recipe
from lumastack_solvers.pipeline.chunks import Chunk

pytestmark = pytest.mark.slow

distributed = pytest.importorskip("distributed")
CHUNKS = {"chunk_frames": 10, "lead_in_frames": 3}


@contextmanager
def process_group(folder, *arguments):
    """It works in a folder of its own."""
    folder.mkdir()
    with (
        (folder / "log").open("w") as log,
        subprocess.Popen(
            [sys.executable, "-m", *arguments],
            cwd=folder,
            env={**os.environ, "TMPDIR": str(folder), "CUDA_VISIBLE_DEVICES": ""},
            stdout=subprocess.PIPE,
            stderr=log,
            start_new_session=True,
        ) as process,
    ):
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


@contextmanager
def running_scheduler(folder, port="0"):
    loopback = "--host", "127.0.0.1", "--port", port, "--dashboard-address", "127.0.0.1:0"
    command = "dask", "scheduler", *loopback, "--no-dashboard", "--scheduler-file", "found.json"
    with process_group(folder, *command) as process:
        found = folder / "found.json"
        rig.eventually(lambda: found.exists() and found.read_text().endswith("}"))
        yield process, json.loads(found.read_text())["address"]


def tasks_by_worker(address):
    async def ask():
        async with distributed.rpc(address) as scheduler:
            return await scheduler.processing()

    return asyncio.run(ask())


def test_two_workers_finish_a_video_while_one_is_killed(tmp_path, still):
    clip = rig.write_clip(tmp_path / "clip.mp4", 120)
    with ExitStack() as stack:
        scheduler, address = stack.enter_context(running_scheduler(tmp_path / "scheduler"))
        command = "lumastack", "worker", address, "--host", "127.0.0.1", "--json"
        doomed, survivor = (
            stack.enter_context(process_group(tmp_path / n, *command)) for n in "ab"
        )
        server = rig.running_server(tmp_path / "data", cluster=address, **CHUNKS)
        server = stack.enter_context(server)
        (doomed_address,), _ = (
            json.loads(worker.stdout.readline())["workers"] for worker in (doomed, survivor)
        )
        rig.eventually(lambda: server.http.get("/readyz").is_success)

        # Stopped, it is sure to die with a chunk in hand.
        os.killpg(doomed.pid, signal.SIGSTOP)
        id = server.post(clip.read_bytes()).json()["id"]
        rig.eventually(lambda: tasks_by_worker(address)[doomed_address])
        os.killpg(doomed.pid, signal.SIGKILL)
        client = lumastack.Client(server.url)
        job = client.wait(id, timeout=rig.PATIENCE)
        client.download_layers(job, tmp_path / "cluster.npz")
        assert len(tasks_by_worker(address)) == 1

        # Without the scheduler, a job waits and does not fail.
        scheduler.kill()
        waiting = server.post(still).json()["id"]
        rig.eventually(lambda: server.http.get("/readyz").status_code == 503)
        rig.eventually(lambda: server.job(waiting)["status"] == "queued")
        assert survivor.wait(rig.PATIENCE) == 1
        assert "has gone" in (tmp_path / "b" / "log").read_text()

    alone = lumastack.render_video(clip, rig.DISPLAY, **job.options)
    with LayersFile(tmp_path / "cluster.npz") as shared:
        worst = max(
            metrics.error_map(Frame(lumastack.simulate(one)), other).max()
            for one, other in zip(alone, shared, strict=True)
        )
    print(f"largest difference at any pixel of {job.frames_done} frames: {worst:.5f}")
    assert (job.frames_done, worst < 0.05) == (120, True)


def ask_workers(address, function):
    with distributed.Client(address, set_as_default=False) as client:
        return list(client.run(function).values())


def test_two_workers_share_forty_stills(tmp_path, still):
    with ExitStack() as stack:
        _, address = stack.enter_context(running_scheduler(tmp_path / "scheduler"))
        command = "lumastack", "worker", address, "--host", "127.0.0.1", "--json"
        workers = [stack.enter_context(process_group(tmp_path / n, *command)) for n in "ab"]
        server = stack.enter_context(rig.running_server(tmp_path / "data", cluster=address))
        for worker in workers:
            worker.stdout.readline()
            os.killpg(worker.pid, signal.SIGSTOP)
        ids = [server.post(still, options='{"quality": "best"}').json()["id"] for _ in range(41)]
        rig.eventually(lambda: all(tasks_by_worker(address).values()))
        running = server.http.get("/v1/jobs?status=running").json()
        assert [job["id"] for job in running] == ids[1::-1]

        # Cancelling one leaves the other running, in the same process.
        coordinator = server.worker_pid()
        assert server.http.post(f"/v1/jobs/{ids.pop(0)}/cancel").json()["status"] == "cancelled"
        assert server.children() == [coordinator]
        for worker in workers:
            os.killpg(worker.pid, signal.SIGCONT)
        assert {server.finished(id)["status"] for id in ids} == {"succeeded"}
        solved = ask_workers(address, lambda dask_worker: dask_worker.state.executed_count)
        print(f"stills solved by each worker: {solved}")
        assert (len(solved), min(solved) >= 40 / 3) == (2, True)

        tuned = ask_workers(address, lambda: [n for n in os.environ if n.startswith("MALLOC_")])
        assert tuned == [[n for n in os.environ if n.startswith("MALLOC_")]] * 2


def test_readiness_follows_an_idle_cluster(tmp_path, still):
    with ExitStack() as stack:
        scheduler, address = stack.enter_context(running_scheduler(tmp_path / "scheduler"))
        server = stack.enter_context(rig.running_server(tmp_path / "data", cluster=address))

        def becomes(status):
            rig.eventually(lambda: server.http.get("/readyz").status_code == status)

        def start_worker(name):
            command = "lumastack", "worker", address, "--host", "127.0.0.1"
            worker = stack.enter_context(process_group(tmp_path / name, *command))
            becomes(200)
            return worker

        os.killpg(start_worker("a").pid, signal.SIGKILL)
        becomes(503)
        start_worker("b")
        scheduler.kill()
        becomes(503)
        job = server.post(still).json()
        assert "scheduler" in job["waiting_for"]
        stack.enter_context(running_scheduler(tmp_path / "again", address.rpartition(":")[2]))
        start_worker("c")
        assert server.finished(job["id"])["status"] == "succeeded"


def test_a_parcel_keeps_the_light_and_names_its_release(rng):
    deep = Frame(rng.integers(0, 65536, (24, 32, 3), np.uint16), time=0.5)
    recipe = make_recipe(rig.DISPLAY, None, {}, video=True)
    parcel = Parcel.of(Task(recipe, Chunk(7, [Frame(rig.picture())], [deep], True), {}, 3))
    chunk = parcel.open().chunk
    (target,) = chunk.targets
    assert (target.linear() == deep.linear()).all()
    assert (chunk.lead_in[0].pixels == rig.picture()).all()
    assert (chunk.first, chunk.last, target.time) == (7, True, 0.5)
    with pytest.raises(LumastackError, match="install one release"):
        replace(parcel, release="0.0").open()


@pytest.mark.parametrize(("listed", "gpus"), [("0,2", ["0", "2"]), ("", []), ("-1", [])])
def test_there_is_a_worker_for_each_visible_gpu(listed, gpus):
    assert find_gpus({"CUDA_VISIBLE_DEVICES": listed}) == gpus


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [([], "name the scheduler"), (["127.0.0.1"], "tcp://"), (["http://127.0.0.1:1"], "tcp://")],
)
def test_a_bad_address_gets_one_line(arguments, cure, capsys):
    assert run(["worker", *arguments]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert cure in line
