"""Overlap the stages of a video: read ahead of the solver, and write behind it."""

from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from typing import Any, TypeVar

T = TypeVar("T")
_ENDED: Any = object()


@contextmanager
def _on_a_thread(name: str) -> Iterator[Callable[..., Future[Any]]]:
    """A function that begins a call, after those before it and in this context."""
    thread, context = ThreadPoolExecutor(1, name), copy_context()

    def begin(function: Callable[..., Any], *arguments: object) -> Future[Any]:
        try:
            return thread.submit(context.run, function, *arguments)
        except RuntimeError:  # Pools take no work once the main thread has ended.
            thread.shutdown()
        done: Future[Any] = Future()
        done.set_result(function(*arguments))
        return done

    try:
        yield begin
    finally:
        thread.shutdown(cancel_futures=True)


def read_ahead(items: Iterator[T]) -> Generator[T]:
    """The same items and errors. A thread makes each one while the one before is in use."""
    with _on_a_thread("lumastack-read") as begin:
        coming = begin(next, items, _ENDED)
        while (item := coming.result()) is not _ENDED:
            coming = begin(next, items, _ENDED)
            yield item


@contextmanager
def behind(work: Callable[..., object], most_waiting: int = 2) -> Iterator[Callable[..., None]]:
    """A function that passes its arguments to `work` on a thread, in order.

    An error is raised by a later call, or at the end of the block, which waits for the work.
    """
    calls: deque[Future[object]] = deque()

    def call(*arguments: object) -> None:
        while calls and (len(calls) >= most_waiting or calls[0].done()):
            calls.popleft().result()
        calls.append(begin(work, *arguments))

    with _on_a_thread("lumastack-write") as begin:
        yield call
        for last in calls:
            last.result()
