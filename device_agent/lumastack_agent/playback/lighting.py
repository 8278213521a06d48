"""What the LEDs do around each flip of the panel."""

from collections import deque
from typing import Protocol

from lumastack_agent.leds import Leds
from lumastack_agent.timing.clock import Clock, sleep_until
from lumastack_agent.timing.settings import TimingSettings
from lumastack_formats.errors import InputError
from lumastack_formats.layers import Codes


class Lighting(Protocol):
    @property
    def loads_per_field(self) -> int: ...

    def before_drawing(self, codes: Codes) -> None:
        """The field with these (leds, colours) codes comes next."""

    def before_flip(self) -> None:
        """It has been drawn."""

    def after_flip(self, shown_at: float) -> float | None:
        """Light it, and return in time to draw the next, with how late its latch was sent."""

    def finish(self) -> None:
        """No flip follows: return when the last field has had its light."""


class PulseLighting:
    """One pulse for each field, which the controllers time from the latch.

    Every pulse has an end, so a host that stalls leaves the LEDs dark and not wrong.
    """

    loads_per_field = 1

    def __init__(self, leds: Leds, timing: TimingSettings, period_s: float, clock: Clock) -> None:
        self._leds = leds
        self._clock = clock
        self._period_s = period_s
        lag, self._delay_s = divmod(timing.delay_ms / 1000, period_s)
        self._waiting: deque[Codes | None] = deque([None] * int(lag))
        """A delay of whole fields is made by lighting an earlier flip's codes."""
        self._loaded = False
        full = timing.duty == 1
        self._on_s = period_s - self._delay_s if full else timing.duty * period_s
        # At full duty the next latch ends the pulse, and its jitter must leave no gap.
        self._overlap_s = period_s if full else 0.0
        # A latch ends the pulse before it, so it waits for one that runs past the flip.
        self._overhang_s = max(self._delay_s + self._on_s - period_s, 0.0)
        if self._overhang_s > period_s / 2:
            raise InputError(
                f"the light would last {1000 * self._overhang_s:.3g} ms past a flip, which leaves "
                "no time to draw the next field: lower timing.delay_ms or timing.duty"
            )
        self._shown_at = self._ends = clock.now()

    def before_drawing(self, codes: Codes) -> None:
        self._waiting.append(codes)
        self._load_next()

    def before_flip(self) -> None:
        pass

    def after_flip(self, shown_at: float) -> float | None:
        """A late latch waits less, and is cut short where it would reach the next picture."""
        self._shown_at = shown_at
        if not self._loaded:
            return None
        sleep_until(self._clock, shown_at + self._overhang_s)
        now = self._clock.now()
        starts = max(shown_at + self._delay_s, now)
        on_s = min(self._on_s, shown_at + self._period_s + self._overhang_s - starts)
        if on_s > 0:
            self._leds.latch(starts - now, on_s + self._overlap_s)
            self._ends = starts + on_s
        else:
            self._leds.blank()
        return self._clock.now() - shown_at - self._overhang_s

    def finish(self) -> None:
        while self._waiting:
            self._load_next()
            sleep_until(self._clock, self._shown_at + self._period_s)
            self.after_flip(self._shown_at + self._period_s)
        sleep_until(self._clock, self._ends)

    def _load_next(self) -> None:
        codes = self._waiting.popleft()
        self._loaded = codes is not None
        if codes is not None:
            self._leds.load(codes)
