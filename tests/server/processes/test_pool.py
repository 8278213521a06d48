"""Who gets which host, with threads that claim a size in place of processes."""

import asyncio
import threading

import pytest
from tests.server.streams.test_pacing import on_a_loop

from lumastack_server.budget import PROCESS_BYTES
from lumastack_server.limits import Busy
from lumastack_server.processes.hosts import Host
from lumastack_server.processes.pool import Pool
from lumastack_server.settings import load_settings


class Sized(Host):
    size = PROCESS_BYTES

    def resident_bytes(self):
        return self.size


def used(pool, shape, size=PROCESS_BYTES):
    lease = pool.lease("stream", 0, "it", shape)
    lease.host.size = size
    lease.release()
    return lease.host


@on_a_loop
async def test_a_host_serves_new_shapes_until_it_has_too_many_or_has_grown():
    pool = Pool(load_settings(max_compiled_shapes=3), Sized)
    hosts = [used(pool, shape) for shape in "abacd"]
    assert hosts[:4] == [hosts[0]] * 4
    assert [host.is_alive for host in hosts[3:]] == [False, True]
    assert used(pool, "e", 10**9) is used(pool, "d", 10**9) is hosts[4]
    assert used(pool, "f") is not hosts[4]
    assert (len(pool.leases), pool.budget.reserved) == (1, PROCESS_BYTES)


@on_a_loop
async def test_idle_hosts_make_room_and_busy_ones_do_not():
    pool = Pool(load_settings(max_memory_bytes=3 * PROCESS_BYTES), Sized)
    live, idle = pool.lease("stream", 0, "it", "live"), used(pool, "other")
    with pool.budget.reserve(2 * PROCESS_BYTES, "a job"):
        assert (live.host.is_alive, idle.is_alive) == (True, False)
        with pytest.raises(Busy, match="LUMASTACK_MAX_MEMORY_BYTES"):
            pool.lease("scan", 0, "the scan")
    pool.close()
    assert pool.budget.reserved == 0


@on_a_loop
async def test_a_long_request_delays_no_other_and_ends_with_its_client():
    pool, began, released = Pool(load_settings(), Sized), threading.Event(), threading.Event()

    async def request(function):
        async with pool.turn("scan", 0, "the scan") as lease:
            return await lease.call(function)

    long = asyncio.create_task(request(lambda _: (began.set(), released.wait())))
    await asyncio.to_thread(began.wait)
    (held,) = pool.leases
    assert await request(lambda _: 7) == 7
    long.cancel()
    await asyncio.wait([long])
    assert (held.host.is_alive, len(pool.leases)) == (False, 1)
    released.set()
