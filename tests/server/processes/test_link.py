import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import jax
import numpy as np
import pytest

from lumastack_server.processes import shared_memory
from lumastack_server.processes.link import Link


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


def test_arrays_of_mixed_sizes_cross_while_the_memory_grows(rng):
    for _ in range(30):
        with crossing(True) as (cross, _):
            sent = [
                rng.integers(0, 255, int(2 ** rng.uniform(14, 18)), np.uint8) for _ in range(20)
            ]
            received = [cross(array) for array in sent]
        np.testing.assert_equal(received, sent)
