"""The life of a job: queued, running, and then succeeded, failed or cancelled."""

import asyncio
import logging
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

from lumastack_formats.errors import InputError
from lumastack_formats.protocol.documents import Job, Status
from lumastack_server.budget import Budget
from lumastack_server.changes import Changes
from lumastack_server.cluster.address import check_cluster
from lumastack_server.jobs.failures import UnknownJobError
from lumastack_server.jobs.files import JobFiles, new_id
from lumastack_server.jobs.orders import Crash, Failure, Order, Outcome, Progress, Success
from lumastack_server.jobs.previews import Previews
from lumastack_server.jobs.store import JobStore
from lumastack_server.jobs.submission import Submission
from lumastack_server.jobs.worker import Worker
from lumastack_server.limits import Busy
from lumastack_server.settings import Settings

__all__ = ["JobQueue", "Statistics", "UnknownJobError"]

_RETRY_SECONDS = 5
_MAX_CRASHES = 3
_SWEEP_SECONDS = 60
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Statistics:
    queue_length: int
    """Jobs that have yet to run."""
    jobs: dict[Status, int]
    frames_solved: int
    """In the chunks stored since the server started."""
    solve_seconds: float
    """The time spent solving those chunks, summed over the workers."""


@dataclass
class _Run:
    job: Job
    """The job with its current progress, which is stored only when the run ends."""
    task: asyncio.Task[Outcome]
    advanced: bool = False
    """Whether it has stored a chunk."""


class JobQueue:
    """Renders the stored jobs in order of arrival. The disk is touched only from threads.

    It holds the data folder from when it is made until `running` ends, or until `close`.
    """

    def __init__(self, settings: Settings, budget: Budget | None = None) -> None:
        self.budget = budget or Budget(settings)
        if settings.cluster is not None:
            check_cluster(settings.cluster)
        self.settings = settings
        self.previews = Previews(Worker(settings, solves=False))
        self._store = JobStore(settings.data_dir)
        self._worker = Worker(settings)
        self._lifetime = settings.result_days and timedelta(days=settings.result_days)
        self._transition_lock = asyncio.Lock()
        self._changes = Changes()
        self._run: _Run | None = None
        self._draining_since: float | None = None
        self._frames_solved, self._solve_seconds = 0, 0.0

    @property
    def ready(self) -> bool:
        """Whether a warm worker, or the cluster, is there to take jobs."""
        return self._worker.ready and self._draining_since is None

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Run jobs. On exit the current chunk gets `drain_seconds`; the rest stays on disk."""
        tasks = [asyncio.create_task(self._run_all()), asyncio.create_task(self._expire_all())]
        try:
            yield
            await self._drain()
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)
            await self._interrupt()
            await self._worker.stop()
            self.close()

    def close(self) -> None:
        self._store.close()

    def dismiss_watchers(self) -> None:
        """Begin to drain: no further job starts, and whoever waits for one is answered."""
        if self._draining_since is None:
            self._draining_since = asyncio.get_running_loop().time()
        self.previews.abandon_all()
        self._changes.announce()

    async def statistics(self) -> Statistics:
        counts = await asyncio.to_thread(self._store.counts)
        return Statistics(counts["queued"], counts, self._frames_solved, self._solve_seconds)

    async def submit(self, submission: Submission, key: str | None) -> Job:
        """The job is on disk when this returns."""
        recipe = submission.recipe
        job = Job(
            id=new_id(),
            name=submission.name,
            video=submission.video,
            frames_total=submission.frame_count,
            display=recipe.display.name,
            method=recipe.method,
            options=recipe.options,
            created_at=datetime.now(UTC),
        )
        fingerprint = await asyncio.to_thread(submission.fingerprint) if key else None
        if earlier := await self._admit(key, fingerprint):
            return earlier
        try:
            await asyncio.to_thread(self.files(job).store_source, submission.file)
            async with self._transition_lock:
                # Others may have arrived while the file was stored.
                if (earlier := await self._admit(key, fingerprint)) is None:
                    await asyncio.to_thread(self._store.add, job, recipe, key, fingerprint)
                    self._changes.announce()
                    return job
        except Exception:
            await asyncio.to_thread(self.files(job).remove)
            raise
        await asyncio.to_thread(self.files(job).remove)
        return earlier

    async def get(self, id: str) -> Job:
        if self._run and self._run.job.id == id:
            return self._run.job
        if (job := await asyncio.to_thread(self._store.get, id)) is None:
            raise UnknownJobError(f"there is no job {id!r:.80}: `lumastack jobs` lists them")
        return self._with_live_state(job)

    async def page(
        self,
        limit: int,
        status: Status | Sequence[Status] | None,
        cursor: int | None,
        name: str = "",
    ) -> tuple[list[Job], int | None]:
        """Jobs, newest first, and the cursor of the next page if there is one."""
        jobs, following = await asyncio.to_thread(self._store.page, limit, status, cursor, name)
        return [self._with_live_state(job) for job in jobs], following

    def files(self, job: Job) -> JobFiles:
        return self._store.files(job)

    async def watch(self, id: str) -> AsyncIterator[Job]:
        """The job now and at each change, until it finishes, is deleted, or the server stops."""
        last = None
        while True:
            change = self._changes.upcoming()
            try:
                job = await self.get(id)
            except UnknownJobError:
                return
            if job != last:
                yield (last := job)
            if job.finished or self._draining_since is not None:
                return
            await change.wait()

    async def cancel(self, id: str) -> Job:
        async with self._transition_lock:
            job = await self.get(id)
            if job.finished:
                return job
            await self._interrupt(id)
            return await self._finish(job, "cancelled")

    async def delete(self, id: str) -> None:
        async with self._transition_lock:
            job = await self.get(id)
            await self._interrupt(id)
            await self.previews.abandon(self.files(job))
            await asyncio.to_thread(self._store.remove, job)
            self._changes.announce()

    async def _admit(self, key: str | None, fingerprint: str | None) -> Job | None:
        """The job that already has this key, or None if there is room for a new one."""
        if key and (earlier := await asyncio.to_thread(self._store.with_key, key)):
            if earlier[1] != fingerprint:
                raise InputError(
                    "this Idempotency-Key belongs to a different request: use a new key"
                )
            return self._with_live_state(earlier[0])
        if (await self.statistics()).queue_length >= (most := self.settings.max_queued_jobs):
            raise Busy(
                f"the queue holds its limit of {most:,} jobs: "
                "try again later, or raise LUMASTACK_MAX_QUEUED_JOBS"
            )
        return None

    def _with_live_state(self, job: Job) -> Job:
        if self._run and self._run.job.id == job.id:
            return self._run.job
        if job.finished_at and self._lifetime:
            return job.model_copy(update={"expires_at": job.finished_at + self._lifetime})
        return job

    async def _run_all(self) -> None:
        while self._draining_since is None:
            try:
                if crash := await self._worker.start():
                    # No job is to blame, so none is failed.
                    _log.error("no job can run: %s", crash.crash)
                    await asyncio.sleep(_RETRY_SECONDS)
                else:
                    await self._run_next()
            except Exception:
                _log.exception("the job queue failed, and tries again in %d s", _RETRY_SECONDS)
                await asyncio.sleep(_RETRY_SECONDS)

    async def _run_next(self) -> None:
        async with self._transition_lock:
            change = self._changes.upcoming()
            run = self._run = await self._begin()
        if run is None:
            if self._draining_since is None:
                await change.wait()
            return
        self._changes.announce()
        await asyncio.wait([run.task])
        async with self._transition_lock:
            if self._run is run:
                try:
                    await self._conclude(run)
                finally:
                    self._run = None
                    self._changes.announce()

    async def _begin(self) -> _Run | None:
        found = await asyncio.to_thread(self._store.oldest_unfinished)
        if found is None or self._draining_since is not None:
            return None
        job, files = found[0].model_copy(update={"status": "running"}), self.files(found[0])
        await asyncio.to_thread(files.clear_partial)
        await asyncio.to_thread(self._store.save, job)
        order = Order(files=files, name=job.name, recipe=found[1])
        return _Run(job, asyncio.create_task(self._worker.render(order, self._record_progress)))

    def _record_progress(self, progress: Progress) -> None:
        self._frames_solved += progress.stored_frames
        self._solve_seconds += progress.stored_seconds
        if (run := self._run) is None:
            return
        done, total = progress.done, progress.total
        update = {
            "progress": min(done / total, 0.99) if total else 0.0,
            "frames_done": done,
            "frames_kept": progress.kept,
            "frames_total": total,
        }
        run.job = run.job.model_copy(update=update)
        if progress.stored_frames:
            run.advanced = True
            if self._draining_since is not None and not progress.joining:
                run.task.cancel()
        self._changes.announce()

    async def _drain(self) -> None:
        self.dismiss_watchers()
        assert self._draining_since is not None
        with suppress(TimeoutError):
            async with asyncio.timeout_at(self._draining_since + self.settings.drain_seconds):
                while True:
                    async with self._transition_lock:
                        if self._run is None:
                            return
                        change = self._changes.upcoming()
                    await change.wait()

    async def _interrupt(self, id: str | None = None) -> None:
        """Stop the running job, if it is `id` or none is named."""
        if (run := self._run) and id in (run.job.id, None):
            self._run = None
            run.task.cancel()
            await asyncio.wait([run.task])

    async def _conclude(self, run: _Run) -> None:
        job, outcome = run.job, None if run.task.cancelled() else run.task.result()
        if isinstance(outcome, Success):
            frames = dict.fromkeys(("frames_done", "frames_kept", "frames_total"), outcome.frames)
            results = outcome.model_dump(exclude={"frames"})
            await self._finish(job, "succeeded", progress=1.0, **frames, **results)
            return
        if isinstance(outcome, Crash):
            crashes = await asyncio.to_thread(self._store.count_crash, job, afresh=run.advanced)
            if crashes >= _MAX_CRASHES:
                outcome = Failure(error=f"it crashed its worker {crashes} times; {outcome.crash}")
        if isinstance(outcome, Failure):
            await self._finish(job, "failed", error=outcome.error)
            return
        if outcome:
            reason = outcome.crash if isinstance(outcome, Crash) else outcome.waiting_for
            _log.warning("job interrupted", extra={"job": job.id, "reason": reason})
        waiting = job.model_copy(update={"status": "queued", "frames_done": job.frames_kept})
        await asyncio.to_thread(self._store.save, waiting)

    async def _finish(self, job: Job, status: Status, **results: Any) -> Job:
        update = {"status": status, "finished_at": datetime.now(UTC), "frames_kept": 0, **results}
        job = job.model_copy(update=update)
        await asyncio.to_thread(self._store.conclude, job)
        _log.info("job finished", extra={"job": job.id, "status": status, "error": job.error})
        self._changes.announce()
        return self._with_live_state(job)

    async def _expire_all(self) -> None:
        while lifetime := self._lifetime:
            try:
                oldest_kept = datetime.now(UTC) - lifetime
                for id in await asyncio.to_thread(self._store.finished_before, oldest_kept):
                    with suppress(UnknownJobError):
                        await self.delete(id)
            except Exception:
                _log.exception("expired jobs could not be removed")
            await asyncio.sleep(min(max(lifetime.total_seconds() / 10, 0.1), _SWEEP_SECONDS))
