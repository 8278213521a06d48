"""Field pacing: when to flip, and how late each flip was."""

from collections import deque
from dataclasses import dataclass
from typing import Protocol

from lumastack_agent.timing.clock import Clock, sleep_until

_MARGIN = 0.1
"""The share of a refresh within which a flip counts as early for it, not late for the last."""
_PHASE_FLIPS = 4


@dataclass(frozen=True)
class Flip:
    missed: int = 0
    """The extra refreshes for which the previous field stayed on the screen."""
    late_s: float = 0.0
    """How long the picture had been on the screen when the flip returned."""


class Beat(Protocol):
    @property
    def period_s(self) -> float:
        """The length of a field."""

    def wait(self) -> None:
        """Return when it is time to ask for the next flip."""

    def flipped(self) -> Flip:
        """Note that a flip has just returned."""


class ClockBeat:
    """Paces by deadlines, so that oversleeping does not add up. It never catches up a stall."""

    def __init__(self, clock: Clock, period_s: float) -> None:
        self.period_s = period_s
        self._clock = clock
        self._due: float | None = None

    def wait(self) -> None:
        if self._due is not None:
            sleep_until(self._clock, self._due)

    def flipped(self) -> Flip:
        now = self._clock.now()
        due = now if self._due is None else self._due
        missed = round((now - due) / self.period_s)
        self._due = (now if missed else due) + self.period_s
        return Flip(missed)


class ScreenBeat:
    """Follows a screen's refreshes, of which each field takes a whole number."""

    def __init__(self, clock: Clock, refresh_s: float, refreshes: int) -> None:
        self.period_s = refresh_s * refreshes
        self._clock = clock
        self._refresh_s = refresh_s
        self._refreshes = refreshes
        self._vsync: float | None = None
        self._lateness: deque[float] = deque(maxlen=_PHASE_FLIPS)

    def wait(self) -> None:
        if self._vsync is not None and self._refreshes > 1:
            due = self._vsync + (self._refreshes - 1 + _MARGIN) * self._refresh_s
            sleep_until(self._clock, due)

    def flipped(self) -> Flip:
        now = self._clock.now()
        if self._vsync is None:
            self._vsync = now
            return Flip()
        passed = int((now - self._vsync) / self._refresh_s + _MARGIN)
        late = now - self._vsync - passed * self._refresh_s
        # No flip returns before its refresh, so the promptest of the last few gives the phase.
        self._lateness.append(late)
        drift = min(self._lateness) if passed else late
        self._lateness = deque((max(each - drift, 0) for each in self._lateness), _PHASE_FLIPS)
        self._vsync = now - (late - drift)
        return Flip(max(passed - self._refreshes, 0), late - drift)


class TurnBeat:
    """Follows monitors that refresh in turn, each to a phase of its own."""

    def __init__(self, clock: Clock, period_s: float) -> None:
        self.period_s = period_s
        self._clock = clock
        self._last: float | None = None

    def wait(self) -> None:
        """Each flip waits for its own monitor."""

    def flipped(self) -> Flip:
        last, self._last = self._last, self._clock.now()
        if last is None:
            return Flip()
        return Flip(max(round((self._last - last) / self.period_s) - 1, 0))
