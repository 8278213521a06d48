"""Time, behind an interface that a test can drive."""

import time
from typing import Protocol


class Clock(Protocol):
    def now(self) -> float:
        """Seconds from any fixed moment."""

    def sleep(self, seconds: float) -> None: ...


class SystemClock:
    def now(self) -> float:
        return time.perf_counter()

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)


def sleep_until(clock: Clock, moment: float) -> None:
    if (left := moment - clock.now()) > 0:
        clock.sleep(left)
