"""The life of an unfinished job: it takes turns with the others, and waits for what it lacks."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from datetime import UTC, datetime
from typing import Any

from lumastack_formats.errors import InputError, LumastackError
from lumastack_formats.protocol.documents import Job, Status, one_line
from lumastack_server.budget import Reservation
from lumastack_server.jobs.failures import cannot_store
from lumastack_server.jobs.orders import (
    Crash,
    Failure,
    Order,
    Outcome,
    Postponed,
    Progress,
    Success,
)
from lumastack_server.jobs.recovery import UNREADABLE
from lumastack_server.jobs.scheduling.disk import Claim
from lumastack_server.jobs.scheduling.memory import Memory, job_memory
from lumastack_server.jobs.scheduling.resources import Resources
from lumastack_server.limits import Busy
from lumastack_solvers.methods.registry import make_recipe

_MAX_CRASHES = 3
_RETRY_SECONDS = 1
_NO_PLACE = Postponed(waiting_for="too many videos are under way: it goes on when one has finished")
_STOPPING = Postponed(waiting_for="the server is stopping")
_log = logging.getLogger(__name__)


class ActiveJob:
    """Making one starts its task, which ends when the job has finished or is interrupted."""

    def __init__(self, job: Job, shared: Resources, on_finished: Callable[[], object]) -> None:
        self.job = job
        """With its current progress, which is stored only when its status changes."""
        self.broken = False
        """Whether the server's own code failed at the last try."""
        self._id, self._files, self._shared = job.id, shared.store.files(job), shared
        self._on_finished = on_finished
        self._saved_status = job.status
        self._reservation = Reservation(shared.budget)
        self._memory: Memory | None = None
        self._ending: Job | None = None  # the final state, until it has been stored
        self._keep_files = False
        self._advanced = self._joining = False
        self._disk_failures = self._disk_bytes = self._most_kept = 0
        self._storing = asyncio.Lock()  # so that no interruption leaves a write under way
        self.task = asyncio.create_task(self._live())

    @property
    def is_busy(self) -> bool:
        """Whether a server that is stopping should wait for it."""
        if self.job.status != "running" or self.task.done():
            return False
        return self._id in self._shared.turns.holders or self._joining or bool(self._ending)

    @asynccontextmanager
    async def interrupted(self) -> AsyncIterator[None]:
        """Inside, nothing else writes the job's row or files. If that fails, the job goes on."""
        async with self._storing:
            self.task.cancel()
            await asyncio.wait([self.task])
            try:
                yield
            except Exception:
                self.task = asyncio.create_task(self._live())
                raise

    async def cancel(self) -> None:
        async with self.interrupted():
            stored = await asyncio.to_thread(self._shared.store.get, self._id)
            if stored and not self.job.finished:  # It may have ended or been deleted meanwhile.
                self._end("cancelled")
                await self._store_ending()

    async def suspend(self) -> None:
        """Leave the job to the next server."""
        async with self.interrupted():
            if self.job.status == "running":
                self._update(status="queued", frames_done=self.job.frames_kept)
                with suppress(OSError):
                    await asyncio.to_thread(self._shared.store.save, self.job)

    async def _live(self) -> None:
        try:
            while not self.job.finished:
                try:
                    await self._advance()
                    self.broken = False
                except Exception:
                    _log.exception("a job cannot run, and is tried again", extra={"job": self._id})
                    self.broken = True
                    await self._requeue("the server failed: its log says why")
                    await asyncio.sleep(5 * _RETRY_SECONDS)
        finally:
            self._shared.suspects.discard(self._id)
            self._shared.disk.forget(self._files)
            self._shared.places.release(self._id)
            self._shared.turns.refresh()

    async def _advance(self) -> None:
        try:
            if self._ending is None:
                await self._react(await self._run())
            if self._ending:
                async with self._storing:
                    await self._store_ending()
        except OSError as error:
            await self._wait_for_room(cannot_store("the job's state", error))

    async def _run(self) -> Outcome:
        """Open a run at the job's next turn, and see it through its turns until it closes."""
        shared, self._advanced = self._shared, False
        try:
            await shared.turns.take(self._id, first=self._id in shared.suspects)
            if shared.disk.fault:
                return Postponed(waiting_for=shared.disk.fault, storage=True)
            # A job that waits for memory does not load its recipe at every try.
            if self._memory and (refusal := self._begin_turn()):
                return refusal
            order = await asyncio.to_thread(self._load_order)
            if refusal := self._begin_turn():
                return refusal
            assert self._memory is not None
            shared.open_bytes[self._id] = self._memory.running
            await asyncio.to_thread(self._files.clear_partial)
            await self._save(status="running", waiting_for=None)
            outcome = await shared.worker.render(order, self._note_progress, self._next_turn)
            del shared.open_bytes[self._id]
            shared.suspects.discard(self._id)
            if isinstance(outcome, Crash):
                shared.suspects.add(self._id)
            await shared.replace_bloated_worker()
            return outcome
        except LumastackError as error:
            # The job was accepted, so its record or the server has changed since.
            self._keep_files = True
            return Failure(error=one_line(str(error)))
        finally:
            self._joining = False
            shared.open_bytes.pop(self._id, None)
            self._reservation.release()
            shared.places.release(self._id)
            shared.turns.release(self._id)
            shared.changes.announce()

    def _load_order(self) -> Order:
        recipe, reading_bytes = self._shared.store.recipe(self.job)
        try:
            make_recipe(recipe.display, recipe.method, recipe.options, video=self.job.video)
            self._memory = job_memory(recipe, reading_bytes, self._shared.settings)
        except LumastackError:
            raise
        except Exception:
            raise InputError(UNREADABLE) from None
        return Order(files=self._files, name=self.job.name, recipe=recipe)

    def _begin_turn(self) -> Postponed | None:
        assert self._memory is not None
        if self._shared.draining and not self._joining:
            return _STOPPING
        try:
            self._reservation.resize(self._memory.running, "the job")
        except Busy as busy:
            return Postponed(waiting_for=str(busy).replace("try again", "wait"))
        return None

    async def _next_turn(self) -> Postponed | None:
        shared = self._shared
        assert self._memory is not None
        shared.suspects.discard(self._id)
        if not shared.places.try_take(self._id):
            return _NO_PLACE
        self._reservation.resize(self._memory.paused)
        shared.turns.release(self._id)
        shared.changes.announce()
        await shared.turns.take(self._id)
        return self._begin_turn()

    def _note_progress(self, progress: Progress) -> None:
        self._shared.frames_solved += progress.stored_frames
        self._shared.solve_seconds += progress.stored_seconds
        self._advanced |= progress.stored_frames > 0
        self._joining = progress.joining
        if progress.kept > self._most_kept:
            self._most_kept, self._disk_failures = progress.kept, 0
        done, total = progress.done, progress.total
        self._update(
            progress=min(done / total, 0.99) if total else 0.0,
            frames_done=done,
            frames_kept=progress.kept,
            frames_total=total,
        )

    async def _react(self, outcome: Outcome) -> None:
        if isinstance(outcome, Success):
            frames = dict.fromkeys(("frames_done", "frames_kept", "frames_total"), outcome.frames)
            self._end("succeeded", progress=1.0, **frames, **outcome.model_dump(exclude={"frames"}))
        elif isinstance(outcome, Failure):
            self._end("failed", error=outcome.error)
        elif isinstance(outcome, Crash):
            _log.warning("job interrupted", extra={"job": self._id, "reason": outcome.crash})
            await self._requeue(None)
            async with self._storing:
                count = self._shared.store.count_crash
                crashes = await asyncio.to_thread(count, self.job, afresh=self._advanced)
            if crashes >= _MAX_CRASHES:
                self._end("failed", error=f"it crashed its worker {crashes} times; {outcome.crash}")
        elif outcome.storage:
            await self._wait_for_room(outcome.waiting_for)
        else:
            await self._requeue(outcome.waiting_for)
            if outcome is _NO_PLACE:
                await self._shared.places.take(self._id)
            else:
                await asyncio.sleep(_RETRY_SECONDS)

    async def _wait_for_room(self, reason: str) -> None:
        self._disk_failures += 1
        kept, total = self.job.frames_kept, self.job.frames_total or 0
        if self._ending:
            self._disk_bytes = 0
        elif kept and (stored := await asyncio.to_thread(self._files.chunk_bytes)):
            # The layers file takes as much again as the chunks that it is joined from.
            self._disk_bytes = 2 * stored * max(total, kept) // kept
        if self._disk_bytes >= 1e6:
            reason += f"; the job needs about {self._disk_bytes / 1e6:,.0f} MB"
        await self._requeue(reason)
        claim = Claim(self._files, self._disk_bytes, self._note_dropped)
        await self._shared.disk.wait_for_room(claim, self._disk_failures, grew=self._advanced)

    def _note_dropped(self, chunks: int) -> None:
        kept = min(self.job.frames_kept, chunks * (self.job.options.get("chunk_frames") or 1))
        total = self.job.frames_total
        self._update(frames_kept=kept, frames_done=kept, progress=kept / total if total else 0.0)

    async def _requeue(self, reason: str | None) -> None:
        if reason and not self.job.waiting_for and not self._shared.draining:
            _log.warning("job waits", extra={"job": self._id, "reason": reason})
        with suppress(OSError):
            await self._save(status="queued", frames_done=self.job.frames_kept, waiting_for=reason)

    async def _save(self, **changes: Any) -> None:
        """Lists are filtered by the stored status, so that changes before the live one."""
        async with self._storing:
            job = self.job.model_copy(update=changes)
            try:
                if job.status != self._saved_status:
                    await asyncio.to_thread(self._shared.store.save, job)
                    self._saved_status = job.status
            finally:
                self._update(**changes)

    def _update(self, **changes: Any) -> None:
        self.job = self.job.model_copy(update=changes)
        self._shared.changes.announce()

    def _end(self, status: Status, **results: Any) -> None:
        final = {"finished_at": datetime.now(UTC), "frames_kept": 0, "waiting_for": None}
        self._ending = self.job.model_copy(update={"status": status, **final, **results})

    async def _store_ending(self) -> None:
        job, store = self._ending, self._shared.store
        assert job is not None
        await asyncio.to_thread(store.save if self._keep_files else store.conclude, job)
        _log.info("job finished", extra={"job": job.id, "status": job.status, "error": job.error})
        self.job = job
        self._on_finished()
        if job.status != "succeeded":
            self._shared.disk.announce_room()
        self._shared.changes.announce()
