"""Time a panel's flips, to learn its refresh rate and whether it really waits for vsync."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from lumastack_agent.timing.clock import Clock

Vsync = Literal["verified", "unverified", "absent"]

_WARM_UP = 6
_FLIPS = 32
_DELAYED_FLIPS = 10
_DELAY = 0.4
"""Of a refresh. Flips that keep to a screen's beat absorb it, and others come that much later."""
_SHORTEST_S = 0.001
_STEADY_S = 0.001
_STEADY_SHARE = 0.8
_DISTINCT = 0.015
"""Periods that differ by less than this share cannot be told apart by so few flips."""
_SDL_DEFAULT_HZ = 60


@dataclass(frozen=True)
class Refresh:
    vsync: Vsync
    hz: float | None = None
    """As measured; None if vsync is absent."""


def measure_refresh(flip: Callable[[], None], reported_hz: float | None, clock: Clock) -> Refresh:
    """Vsync is verified if the flips have a steady period unlike that of SDL's simulated vsync."""
    time_flips(flip, _WARM_UP, clock)
    intervals = time_flips(flip, _FLIPS, clock)
    typical = float(np.median(intervals))
    if typical < _SHORTEST_S:
        return Refresh("absent")
    delayed = np.median(time_flips(flip, _DELAYED_FLIPS, clock, _DELAY * typical)) / typical
    if abs(delayed - round(delayed)) > _DELAY / 2:
        return Refresh("absent")
    period = float(intervals.sum() / np.round(intervals / typical).sum())

    # Where the driver has no vsync, SDL sleeps for the refresh's whole milliseconds.
    imitated = 1000 // (reported_hz or _SDL_DEFAULT_HZ) / 1000
    genuine = 1 / (reported_hz or _SDL_DEFAULT_HZ)
    telling = genuine - imitated > _DISTINCT * genuine
    like_imitation = abs(period - imitated) < max((genuine - imitated) / 2, _DISTINCT * genuine / 2)
    if like_imitation and telling:
        return Refresh("absent")
    steady = np.mean(np.abs(intervals - period) < _STEADY_S) >= _STEADY_SHARE
    return Refresh("verified" if steady and not like_imitation else "unverified", 1 / period)


def time_flips(
    flip: Callable[[], None], count: int, clock: Clock, pause_s: float = 0.0
) -> NDArray[np.float64]:
    """(count,) seconds from each flip to the next."""
    times = []
    for _ in range(count + 1):
        if pause_s:
            clock.sleep(pause_s)
        flip()
        times.append(clock.now())
    return np.diff(times)
