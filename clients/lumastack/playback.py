"""Yield a video's frames at their timestamps, once or in a loop."""

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from lumastack_formats.image.frame import Frame

_STILL_SECONDS = 1 / 30


def looped(frames: Iterable[Frame]) -> Iterator[Frame]:
    """Repeat `frames` forever, with increasing timestamps. A still repeats at 30 Hz."""
    start = 0.0
    while True:
        count, last = 0, 0.0
        for frame in frames:
            count, last = count + 1, frame.time or 0.0
            yield replace(frame, time=start + last)
        if count == 0:
            return
        start += last + (last / (count - 1) if count > 1 else _STILL_SECONDS)


def paced(
    frames: Iterable[Frame],
    *,
    catch_up: bool,
    now: Callable[[], float] = time.monotonic,
    sleep: Callable[[float], None] = time.sleep,
) -> Iterator[Frame]:
    """Yield each frame at its timestamp. Without `catch_up`, a late frame delays all later ones."""
    origin = None
    for frame in frames:
        due = frame.time or 0.0
        if origin is None:
            origin = now() - due
        early = origin + due - now()
        if early > 0:
            sleep(early)
        elif not catch_up:
            origin -= early
        yield frame
