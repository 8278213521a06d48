"""HEIC, decoded by libheif, which joins the tiles and applies the crop, turn and mirror."""

import io
from typing import Any

import av
import numpy as np
import pillow_heif
from numpy.typing import NDArray

from lumastack_formats.errors import InputError
from lumastack_formats.image.encoding import Encoding
from lumastack_formats.media.cost import Cost
from lumastack_formats.media.limits import check_size, current_limits
from lumastack_formats.media.stills.raster import Raster, damaged, reporting_damage, widened
from lumastack_formats.media.video.reader import open_confined, pixel_cap
from lumastack_formats.media.video.truncation import is_truncated

_ERRORS = ValueError, EOFError, SyntaxError, RuntimeError, OSError, IndexError
_HELD_BYTES = 8  # for each pixel, by libheif and by the check of the tiles


class Heic:
    def __init__(self, data: bytes) -> None:
        if is_truncated(io.BytesIO(data)):
            raise damaged("HEIC")
        with reporting_damage("HEIC", *_ERRORS):
            self._file = pillow_heif.open_heif(
                io.BytesIO(data), convert_hdr_to_8bit=False, hdr_to_16bit=False
            )
            check_size(*self._file.size)
        self._data = data

    def cost(self) -> Cost:
        width, height = self._file.size
        dtype = np.uint8 if self._file.info["bit_depth"] <= 8 else np.uint16
        each = self._tagged(np.zeros((1, 1, 3 + self._file.has_alpha), dtype)).bytes_per_pixel
        return Cost.whole(width, height, each).plus(_HELD_BYTES * width * height)

    def raster(self) -> Raster:
        with reporting_damage("HEIC", *_ERRORS):
            bands = np.array(self._file[self._file.primary_index])
        if _has_unfinished_tile(self._data):
            raise damaged("HEIC")
        info = self._file.info
        if bands.dtype != np.uint8:
            bands = widened(bands, info["bit_depth"])
        if self._file.premultiplied_alpha:
            full = np.iinfo(bands.dtype).max
            straight = bands[..., :-1] * (np.float32(full) / np.maximum(bands[..., -1:], 1))
            bands[..., :-1] = np.minimum(straight.round(), full)
        return self._tagged(bands)

    def _tagged(self, bands: NDArray[Any]) -> Raster:
        info = self._file.info
        profile, tags = info.get("icc_profile"), info.get("nclx_profile")
        if profile or not tags:
            return Raster.interleaved(bands, profile)
        encoding = Encoding.tagged(tags["color_primaries"], tags["transfer_characteristics"])
        return Raster.interleaved(bands, encoding=encoding)


def _has_unfinished_tile(data: bytes) -> bool:
    """Whether FFmpeg stops short in some tile. libheif paints the rest green, and says nothing.

    A file that FFmpeg cannot open, or that uses a feature it lacks, is left to libheif.
    """
    limits = current_limits()
    try:
        with open_confined(io.BytesIO(data), limits) as container:
            tiles = [s for s in container.streams.video if s.codec_context and s.frames <= 1]
            for tile in tiles:
                tile.codec_context.options = {"err_detect": "explode+crccheck", **pixel_cap(limits)}
                tile.codec_context.thread_count = 1
            return bool(tiles) and any(map(_ends_blank, container.decode(*tiles)))
    except av.InvalidDataError:
        return True
    except (InputError, av.FFmpegError):
        return False


def _ends_blank(tile: av.VideoFrame) -> bool:
    """Whether the last pixel still has Y, Cb and Cr of 0, which is no colour's code."""
    if not tile.format.name.startswith("yuv"):
        return False
    size = (tile.format.components[0].bits + 7) // 8
    for plane in tile.planes:
        end = (plane.height - 1) * plane.line_size + plane.width * size
        if any(memoryview(plane)[end - size : end]):
            return False
    return True
