import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import jax
import numpy as np
import pytest
from tests.server import rig

from lumastack_server.processes import shared_memory
from lumastack_server.processes.hosts import ProcessHost
from lumastack_server.processes.link import Link
from lumastack_server.settings import Settings


@contextmanager
def crossing(shared):
    """A function that sends a value across and is answered, and the sender's memory."""
    memories = [shared_memory.create() for _ in range(2 * shared)]
    if None in memories:
        pytest.skip("this system has no files in memory")
    with ExitStack() as stack, ThreadPoolExecutor(1) as thread:
        there, back = (
            [
                stack.enter_context(os.fdopen(*end))
                for end in zip(os.pipe(), ("rb", "wb"), strict=True)
            ]
            for _ in range(2)
        )
        for memory in memories:
            stack.callback(os.close, memory)
        near, far = Link(back[0], there[1], memories), Link(there[0], back[1], memories[::-1])

        def cross(value):
            thread.submit(near.send, value)
            received = far.receive()
            far.send(None)
            near.receive()
            return received

        yield cross, memories[-1:]


@pytest.mark.parametrize("shared", [True, False])
def test_arrays_cross_whole(rng, shared):
    large = rng.integers(0, 255, (99, 331, 3), np.uint8)
    messages = [[large, large[::2, ::3], rng.random(5), large.T, "text"], [rng.random((300, 70))]]
    with crossing(shared) as (cross, _):
        received = [cross(message) for message in messages]
    np.testing.assert_equal(received, messages)


@pytest.mark.parametrize("keep", [lambda a: a, lambda a: a[3:].T, memoryview, jax.device_put])
def test_memory_is_reused_but_never_under_an_array_that_is_kept(rng, keep):
    with crossing(True) as (cross, (memory,)):
        kept = []
        for number in range(200):
            sent = rng.integers(0, 255, (rng.integers(170, 320), 100), np.uint8)
            if number % 40 == 0:
                kept.append((keep(cross(sent)), keep(sent)))
            else:
                cross(sent)
        assert os.fstat(memory).st_size <= 16 * 2**15
    for received, sent in kept:
        np.testing.assert_array_equal(received, sent)


def test_the_pages_of_a_size_that_has_gone_out_of_use_are_given_back():
    with crossing(True) as (cross, (memory,)):
        for megabytes in 8, 4, 2, 1:
            assert cross(np.ones(megabytes << 20, np.uint8)).all()
        assert os.fstat(memory).st_blocks * 512 <= 4 << 20


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="it needs shared memory and signals")
def test_a_host_frees_the_memory_of_calls_that_are_withdrawn(rng):
    host, frame = ProcessHost(Settings(), 0), rng.integers(0, 255, 1 << 16, np.uint8)
    try:
        host.submit(dict.setdefault, "ready").result(rig.PATIENCE)
        os.kill(host._process.pid, signal.SIGSTOP)
        running = host.submit(dict.setdefault, "first", frame)
        for _ in range(50):
            waiting = host.submit(dict.setdefault, "second", frame)
            host._packer.submit(int).result()
            assert waiting.cancel()
        last = host.submit(dict.setdefault, "second", ~frame)
        os.kill(host._process.pid, signal.SIGCONT)
        np.testing.assert_equal([running.result(), last.result()], [frame, ~frame])
        assert host._link._shared[1]._end <= 3 * frame.nbytes
    finally:
        host.end()


def test_arrays_of_mixed_sizes_cross_while_the_memory_grows(rng):
    for _ in range(30):
        with crossing(True) as (cross, _):
            sent = [
                rng.integers(0, 255, int(2 ** rng.uniform(14, 18)), np.uint8) for _ in range(20)
            ]
            received = [cross(array) for array in sent]
        np.testing.assert_equal(received, sent)
