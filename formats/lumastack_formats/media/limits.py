"""Limits on decoding, since a small file can claim any size and any length."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from lumastack_formats.errors import InputError

MAX_PIXELS = 1 << 28


class Limits(NamedTuple):
    pixels: int = MAX_PIXELS
    frames: int | None = None

    def check_size(self, width: int, height: int) -> None:
        if width * height <= self.pixels:
            return
        limit = f"{self.pixels:,} pixels (LUMASTACK_MAX_PIXELS)"
        if self.pixels == MAX_PIXELS:
            limit = f"{MAX_PIXELS // 10**6} megapixels"
        raise InputError(f"it is {width} x {height} and the limit is {limit}; scale it down")

    def check_length(self, frames: int) -> None:
        if self.frames is not None and frames > self.frames:
            raise InputError(
                f"it is longer than the limit of {self.frames:,} frames (LUMASTACK_MAX_FRAMES); "
                "cut it into parts"
            )


_LIMITS: ContextVar[Limits] = ContextVar("limits")


def current_limits() -> Limits:
    return _LIMITS.get(Limits())


@contextmanager
def limited(*, pixels: int | None = None, frames: int | None = None) -> Iterator[None]:
    """Limit the media that this thread or task opens inside the block, before they decode.

    They raise InputError on opening if the header tells, and otherwise at the first frame too
    many or too large. They keep their limits after the block, and on any thread.
    """
    token = _LIMITS.set(Limits(min(pixels or MAX_PIXELS, MAX_PIXELS), frames))
    try:
        yield
    finally:
        _LIMITS.reset(token)


def check_size(width: int, height: int) -> None:
    current_limits().check_size(width, height)
