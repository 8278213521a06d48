"""A queue in this process, with a real worker and a budget that the test also draws on."""

import asyncio
import io
import json
from dataclasses import replace

import pytest
from tests.server import rig

from lumastack_formats.errors import InputError
from lumastack_server.jobs.queue import JobQueue
from lumastack_server.jobs.scheduling.memory import job_memory
from lumastack_server.jobs.submission import Submission
from lumastack_server.settings import load_settings

LARGER = {**rig.PROFILE, "panel": {**rig.PROFILE["panel"], "width": 320, "height": 240}}


def submission(content, settings):
    request = json.dumps(rig.PROFILE), "", '{"quality": "realtime"}'
    return Submission.check(io.BytesIO(content), "upload", *request, settings)


def needs(given, settings):
    return job_memory(given.recipe, given.reading_bytes, settings).running


async def until(condition):
    async with asyncio.timeout(rig.PATIENCE):
        while not (value := await condition()):  # noqa: ASYNC110
            await asyncio.sleep(0.02)
    return value


async def once(queue, job, attribute):
    async def value():
        return getattr(await queue.get(job.id), attribute)

    return await until(value)


def test_a_job_that_could_never_fit_is_refused_unless_a_cluster_solves_it(still, monkeypatch):
    monkeypatch.setattr("lumastack_server.jobs.scheduling.memory.job_bytes", lambda _: 2 << 30)
    with pytest.raises(InputError, match="LUMASTACK_MAX_MEMORY_BYTES"):
        submission(still, load_settings(max_memory_bytes=1 << 30))
    clustered = load_settings(max_memory_bytes=1 << 30, cluster="tcp://127.0.0.1:1")
    submission(still, clustered)
    monkeypatch.setattr("lumastack_server.jobs.submission.reading_bytes", lambda *_: 2 << 30)
    with pytest.raises(InputError, match="LUMASTACK_MAX_MEMORY_BYTES"):
        submission(still, clustered)


@pytest.mark.slow
def test_work_waits_for_memory_and_lets_smaller_work_pass(tmp_path, still, clip):
    settings = load_settings(data_dir=tmp_path, max_memory_bytes=4 << 30)
    small = submission(clip, settings)
    large = replace(submission(still, settings), reading_bytes=needs(small, settings))

    async def stays():
        return False

    async def scenario():
        queue = JobQueue(settings)
        budget = queue.budget
        async with queue.running():
            with budget.reserve(budget.total - needs(small, settings), "a stream") as stream:
                waiting, passing = [await queue.submit(each, None) for each in (large, small)]
                assert "memory" in await once(queue, waiting, "waiting_for")
                await once(queue, passing, "finished")
                stream.resize(budget.total)
                preview = asyncio.create_task(queue.make_preview(passing, stays))
                assert "the preview needs" in await once(queue, passing, "waiting_for")
                assert (await queue.get(waiting.id)).status == "queued"
            assert await preview is None
            await once(queue, waiting, "finished")
            jobs = [await queue.get(job.id) for job in (waiting, passing)]
            assert [(job.status, job.waiting_for) for job in jobs] == [("succeeded", None)] * 2
            assert budget.reserved == 0

            job = await queue.submit(small, None)
            held = {budget.reserved async for _ in queue.watch(job.id)}
            assert max(held) == needs(small, settings)

    asyncio.run(scenario())


@pytest.mark.slow
def test_a_worker_that_stays_large_is_replaced(tmp_path, still):
    prelude = "from lumastack_server.jobs import worker; worker._SPARE_BYTES = 0"
    with rig.running_server(tmp_path / "data", prelude=prelude) as server:
        first = server.worker_pid()
        job = server.finished(server.post(still, display=json.dumps(LARGER)).json()["id"])
        assert (job["status"], server.http.get("/readyz").status_code) == ("succeeded", 200)
        assert server.worker_pid() != first
