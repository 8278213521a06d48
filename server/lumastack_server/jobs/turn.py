"""Inside the worker, each run has a thread, which the server pauses, resumes and stops.

A paused run keeps its decoder and its open files. Outside such a thread, `checkpoint` and
`offer_turn` do nothing.
"""

import threading
import time
from collections.abc import Callable
from contextvars import ContextVar

SLICE_SECONDS = 0.25
"""The length of a turn for work that has no chunks."""


class Stopped(BaseException):
    """The server no longer wants this run. Like a cancellation, it passes `except Exception`."""


class Turn:
    def __init__(self, on_pause: Callable[[], None]) -> None:
        self.paused_seconds = 0.0
        self._on_pause = on_pause
        self._resumed = threading.Semaphore(0)
        self._stopped = False
        self._began = time.perf_counter()

    def resume(self) -> None:
        self._resumed.release()

    def stop(self) -> None:
        self._stopped = True
        self._resumed.release()

    def check(self) -> None:
        if self._stopped:
            raise Stopped

    def offer(self, after_seconds: float) -> None:
        self.check()
        if (now := time.perf_counter()) - self._began >= after_seconds:
            self._on_pause()
            self._resumed.acquire()
            self.check()
            self._began = time.perf_counter()
            self.paused_seconds += self._began - now


TURN: ContextVar[Turn | None] = ContextVar("turn", default=None)


def checkpoint() -> None:
    """Raise Stopped if the run is no longer wanted."""
    if turn := TURN.get():
        turn.check()


def offer_turn(after_seconds: float = SLICE_SECONDS) -> None:
    """A checkpoint that also waits for the next turn, if this one has lasted so long."""
    if turn := TURN.get():
        turn.offer(after_seconds)


def run_clock() -> float:
    """Seconds on a clock that stands still while the run is paused."""
    turn = TURN.get()
    return time.perf_counter() - (turn.paused_seconds if turn else 0.0)
