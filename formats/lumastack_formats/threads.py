"""Overlap the stages of a video: read ahead of the solver, and write behind it."""

from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from functools import partial
from typing import Any, TypeVar

T = TypeVar("T")
_ENDED: Any = object()


def read_ahead(items: Iterator[T]) -> Generator[T]:
    """The same items and errors. A thread makes each one while the one before is in use."""
    following = partial(copy_context().run, lambda: next(items, _ENDED))
    with ThreadPoolExecutor(1, "lumastack-read") as thread:
        coming = thread.submit(following)
        while (item := coming.result()) is not _ENDED:
            coming = thread.submit(following)
            yield item


@contextmanager
def behind(work: Callable[..., object], most_waiting: int = 2) -> Iterator[Callable[..., None]]:
    """A function that passes its arguments to `work` on a thread, in order.

    An error is raised by a later call, or at the end of the block, which waits for the work.
    """
    calls: deque[Future[object]] = deque()
    thread, context = ThreadPoolExecutor(1, "lumastack-write"), copy_context()

    def call(*arguments: object) -> None:
        while calls and (len(calls) >= most_waiting or calls[0].done()):
            calls.popleft().result()
        calls.append(thread.submit(context.run, work, *arguments))

    try:
        yield call
        for last in calls:
            last.result()
    finally:
        thread.shutdown(cancel_futures=True)
