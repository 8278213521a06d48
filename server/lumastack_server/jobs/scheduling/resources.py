"""What the unfinished jobs share: the worker and its turns, memory and the disk."""

import asyncio
import logging
from typing import NoReturn

from lumastack_server.budget import Budget
from lumastack_server.changes import Changes
from lumastack_server.jobs.scheduling.disk import Disk
from lumastack_server.jobs.scheduling.slots import Slots
from lumastack_server.jobs.store import JobStore
from lumastack_server.jobs.worker import Worker
from lumastack_server.settings import Settings

MOST_OPEN = 8
"""The runs that stay open between their turns, unless the cluster has more workers."""

_RETRY_SECONDS = 5
_log = logging.getLogger(__name__)


class Resources:
    def __init__(self, settings: Settings, store: JobStore, budget: Budget) -> None:
        self.settings, self.store, self.budget = settings, store, budget
        self.changes = Changes()
        self.disk = Disk(store)
        self.worker = Worker(settings)
        self.worker.on_change = self._worker_changed
        self.suspects: set[str] = set()
        """Jobs whose worker crashed in their last turn. They run alone, to find the culprit."""
        self.turns = Slots(
            lambda: min(self.worker.slots, 1) if self.suspects else self.worker.slots
        )
        self.places = Slots(lambda: max(MOST_OPEN, self.worker.slots))
        """A run needs one to stay open after its first turn."""
        self.open_bytes: dict[str, int] = {}
        """The memory that each open run takes during a turn."""
        self.draining = False
        self.frames_solved, self.solve_seconds = 0, 0.0

    async def keep_worker(self) -> NoReturn:
        """Start the worker, and again whenever it has ended."""
        while True:
            try:
                crash = await self.worker.start()
                reason = crash.crash if crash else None
            except Exception as error:
                self.worker.ready, reason = False, repr(error)
            if reason:
                # No job is to blame, so none is failed.
                _log.error("no job can run: %s", reason)
                await asyncio.sleep(_RETRY_SECONDS)
            await self.worker.ended()

    async def replace_bloated_worker(self) -> None:
        """Freed memory does not all return to the system. The caller holds a turn."""
        if len(self.turns.holders) == 1 and self.worker.is_bloated(sum(self.open_bytes.values())):
            _log.info("the worker is replaced, to free its memory")
            await self.worker.stop()

    def _worker_changed(self) -> None:
        self.turns.refresh()
        self.places.refresh()
        self.changes.announce()
