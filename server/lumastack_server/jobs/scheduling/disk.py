"""Waiting for room in the data folder.

Chunks can be solved again, so a job that has filled the disk gives them up to smaller jobs and
to uploads.
"""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import NoReturn

from lumastack_server.changes import Changes
from lumastack_server.jobs.failures import cannot_store
from lumastack_server.jobs.files import JobFiles
from lumastack_server.jobs.store import JobStore

_POLL_SECONDS = 1
_LONGEST_DELAY_SECONDS = 30
_HEADROOM_BYTES = 256 << 20


@dataclass(frozen=True)
class Claim:
    files: JobFiles
    needed: int
    """Bytes for all its chunks and its layers file, or 0 if that is not known yet."""
    on_dropped: Callable[[int], None]
    """Is given the number of chunks that remain."""

    @property
    def rank(self) -> tuple[int, str]:
        return self.needed, self.files.folder.name


class Disk:
    def __init__(self, store: JobStore) -> None:
        self.fault: str | None = None
        """Why not even a small file can be stored."""
        self._store = store
        self._claims: dict[JobFiles, Claim] = {}
        self._freed = Changes()

    async def probe(self) -> None:
        """Bring `fault` up to date."""
        try:
            await asyncio.to_thread(self._store.probe)
        except OSError as error:
            self.fault = cannot_store("anything", error)
        else:
            self.fault = None

    async def watch(self) -> NoReturn:
        while True:
            await asyncio.sleep(_POLL_SECONDS)
            if self.fault:
                await self.probe()
                if not self.fault:
                    self.announce_room()

    def announce_room(self) -> None:
        self._freed.announce()

    async def make_room(self, claim: Claim | None = None) -> bool:
        """Halve the chunks of the claims larger than this one. False if they have none."""
        dropped = [await self._drop(other, lambda size: size // 2) for other in self._larger(claim)]
        if any(dropped):
            await self.probe()
        return any(dropped)

    async def wait_for_room(self, claim: Claim, failures: int, *, grew: bool) -> None:
        """Return when it is worth trying again, after so many failures in a row.

        `grew` says whether the job stored any chunks at its last try.
        """
        self._claims[claim.files] = claim
        if await self.make_room(claim):
            return
        if grew:
            # Uploads pass through TMPDIR, which may be on the same disk.
            await self._drop(claim, lambda size: min(size // 4, _HEADROOM_BYTES))
        await self.probe()
        # A quota does not show in the free space, so only another try can tell.
        await self._sleep(min(2 ** (failures - 1), _LONGEST_DELAY_SECONDS))
        while (short := await asyncio.to_thread(self._shortfall, claim)) > 0:
            others = [other.files for other in self._larger(claim)]
            if await asyncio.to_thread(sum, map(JobFiles.chunk_bytes, others)) >= short:
                await self.make_room(claim)
            await self._sleep(_POLL_SECONDS)

    def forget(self, files: JobFiles) -> None:
        """The job has ended. Until then its claim stands, as a new try may fill the disk again."""
        self._claims.pop(files, None)

    def _larger(self, claim: Claim | None) -> list[Claim]:
        claims = self._claims.values()
        return [other for other in claims if claim is None or other.rank > claim.rank]

    def _shortfall(self, claim: Claim) -> int:
        try:
            return claim.needed - claim.files.chunk_bytes() - self._store.free_bytes()
        except OSError:
            return 0

    async def _drop(self, claim: Claim, share: Callable[[int], int]) -> bool:
        if not (size := await asyncio.to_thread(claim.files.chunk_bytes)):
            return False
        try:
            claim.on_dropped(await asyncio.to_thread(claim.files.drop_chunks, share(size)))
        except OSError:
            return False
        return True

    async def _sleep(self, seconds: float) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self._freed.upcoming().wait()
