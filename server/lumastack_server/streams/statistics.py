"""What the streams count, for `/metrics` and `/v1/streams`."""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, get_args

Event = Literal["received", "solved", "dropped", "refused"]
_RECENT_FRAMES = 60
_STOPPED_SECONDS = 3


def no_frames() -> dict[Event, int]:
    return dict.fromkeys(get_args(Event), 0)


@dataclass
class Statistics:
    """Totals over all streams, counted from the server's start."""

    streams: int = 0
    """Those that have a publisher now."""
    subscribers: int = 0
    """Those connected now."""
    frames: dict[Event, int] = field(default_factory=no_frames)
    """Published frames, by what became of them."""
    drops: int = 0
    """Solved frames that a subscriber was too slow to be sent, summed over subscribers."""
    solve_seconds: float = 0.0
    """Spent on the frames counted as `solved`."""


class Meter:
    """Counts one publisher's frames, and adds them to the server's `totals`."""

    def __init__(self, totals: Statistics, now: Callable[[], float] = time.monotonic) -> None:
        self.totals = totals
        self.frames = no_frames()
        self._now = now
        self._finished: deque[float] = deque(maxlen=_RECENT_FRAMES)
        self._seconds: deque[float] = deque(maxlen=_RECENT_FRAMES)

    def count(self, event: Event, frames: int = 1) -> None:
        self.frames[event] += frames
        self.totals.frames[event] += frames

    def count_solve(self, frames: int, seconds: float) -> None:
        self.count("solved", frames)
        self.totals.solve_seconds += seconds
        if len(self._finished) > 1 and not self.frame_rate:
            self._finished.clear()  # A pause is no part of the rate that follows it.
        self._finished.extend([self._now()] * frames)
        self._seconds.append(seconds)

    @property
    def frame_rate(self) -> float:
        """The rate of the recent frames. It falls once the next is overdue, and soon to 0."""
        steps = len(self._finished) - 1
        if steps < 1:
            return 0.0
        first, last = self._finished[0], self._finished[-1]
        if self._now() - last > max(_STOPPED_SECONDS, 3 * (last - first) / steps):
            return 0.0
        span = max(last - first, (self._now() - first) * steps / (steps + 1))
        return steps / span if span else 0.0

    @property
    def frame_age(self) -> float | None:
        return self._now() - self._finished[-1] if self._finished else None

    @property
    def solve_ms(self) -> float | None:
        return 1000 * sum(self._seconds) / len(self._seconds) if self._seconds else None
