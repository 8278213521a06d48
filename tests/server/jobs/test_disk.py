"""Who gives way on a disk whose size the test decides."""

import asyncio

from tests.server import rig

from lumastack_server.jobs.files import JobFiles
from lumastack_server.jobs.scheduling.disk import Claim, Disk


class SmallStore:
    def __init__(self, root, size):
        self.root, self.size = root, size

    def probe(self):
        pass

    def free_bytes(self):
        return self.size - sum(JobFiles(folder).chunk_bytes() for folder in self.root.iterdir())


def claim(folder, chunks, needed):
    (files := JobFiles(folder)).chunks.mkdir(parents=True)
    for index in range(chunks):
        files.chunk(index).write_bytes(bytes(10))
    return Claim(files, needed, lambda _: None)


def test_of_two_jobs_that_fit_only_alone_the_smaller_goes_first(tmp_path, monkeypatch):
    monkeypatch.setattr("lumastack_server.jobs.scheduling.disk._POLL_SECONDS", 0.001)
    monkeypatch.setattr("lumastack_server.jobs.scheduling.disk._LONGEST_DELAY_SECONDS", 0.001)
    smaller, larger = claim(tmp_path / "a", 8, 180), claim(tmp_path / "b", 12, 190)
    disk = Disk(store := SmallStore(tmp_path, 200))

    async def scenario():
        waits = (disk.wait_for_room(each, 1, grew=True) for each in (smaller, larger))
        first, second = map(asyncio.create_task, waits)
        async with asyncio.timeout(rig.PATIENCE):
            await first
            assert not second.done()
            assert smaller.files.chunk_bytes() == 60  # It gave up only the headroom.
            assert store.free_bytes() >= 120
            smaller.files.remove_chunks()
            await second

    asyncio.run(scenario())
