"""Find the damage to a HEIC that libheif passes over, by a second opinion from FFmpeg.

Where a tile's data ends early, both leave Y, Cb and Cr at 0, which libheif shows as green. Phones
pad their edge tiles with the same zeros, so only those inside the picture count.
"""

import io
from collections.abc import Iterator
from typing import Any

import av
import numpy as np
from numpy.typing import NDArray

from lumastack_formats.errors import InputError
from lumastack_formats.media.limits import current_limits
from lumastack_formats.media.video.reader import open_confined, pixel_cap
from lumastack_formats.media.video.truncation import has_every_sample, is_truncated

_BLANK_GREEN = 70, 140  # the 8-bit codes that zeros give, by any matrix and range
_CONVERSION_SLACK = 24  # codes by which the two libraries may differ
_LEAST_BLOCK_PIXELS = 64


def lacks_data(data: bytes) -> bool:
    """Whether the file ends early. A box's stated size alone may be wrong in a whole file."""
    file = io.BytesIO(data)
    return is_truncated(file) and not has_every_sample(
        file, lambda: open_confined(io.BytesIO(data), current_limits())
    )


def has_unfinished_tile(data: bytes, bands: NDArray[Any]) -> bool:
    """`bands` is libheif's picture. What FFmpeg cannot open, or lacks a feature for, passes."""
    try:
        try:
            if not any(map(_ends_blank, _tiles(data, "explode"))):
                return False
        except av.InvalidDataError:  # An odd header does this too, but leaves its tile whole.
            return any(map(_ends_blank, _tiles(data)))
        if bands.shape[2] < 3:
            return False
        shown = _is_green(bands if bands.dtype == np.uint8 else bands >> 8).sum()
        if shown < _LEAST_BLOCK_PIXELS:
            return False
        return bool(shown - sum(map(_truly_green, _tiles(data))) >= _LEAST_BLOCK_PIXELS)
    except av.InvalidDataError:
        return True
    except (InputError, av.FFmpegError):
        return False


def _tiles(data: bytes, strictness: str = "0") -> Iterator[av.VideoFrame]:
    limits = current_limits()
    with open_confined(io.BytesIO(data), limits) as container:
        tiles = [s for s in container.streams.video if s.codec_context and s.frames <= 1]
        for tile in tiles:
            tile.codec_context.options = {"err_detect": strictness, **pixel_cap(limits)}
            tile.codec_context.thread_count = 1
        if tiles:
            yield from (t for t in container.decode(*tiles) if t.format.name.startswith("yuv"))


def _planes(tile: av.VideoFrame) -> Iterator[NDArray[Any]]:
    dtype = np.uint8 if tile.format.components[0].bits <= 8 else np.uint16
    for plane in tile.planes:
        yield np.frombuffer(memoryview(plane), dtype).reshape(plane.height, -1)[:, : plane.width]


def _ends_blank(tile: av.VideoFrame) -> bool:
    return not any(plane[-1, -1] for plane in _planes(tile))


def _truly_green(tile: av.VideoFrame) -> int:
    """The pixels that look like blank ones, and have the luma of a real colour."""
    is_green = _is_green(tile.to_ndarray(format="rgb24"), _CONVERSION_SLACK)
    return int((is_green & (next(_planes(tile)) > 0)).sum())


def _is_green(codes: NDArray[Any], slack: int = 0) -> NDArray[np.bool_]:
    red, green, blue = (codes[..., channel] for channel in range(3))
    least, most = _BLANK_GREEN[0] - slack, _BLANK_GREEN[1] + slack
    return np.asarray((red <= slack) & (blue <= slack) & (least <= green) & (green <= most))
