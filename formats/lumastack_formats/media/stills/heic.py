"""HEIC, decoded by libheif, which joins the tiles and applies the crop, turn and mirror."""

import io
from typing import Any

import numpy as np
import pillow_heif
from numpy.typing import NDArray

from lumastack_formats.image.encoding import Encoding
from lumastack_formats.media.cost import Cost
from lumastack_formats.media.limits import check_size
from lumastack_formats.media.stills.heic_damage import has_unfinished_tile, lacks_data
from lumastack_formats.media.stills.raster import (
    Raster,
    damaged,
    reporting_damage,
    unpremultiplied,
    widened,
)

_ERRORS = ValueError, EOFError, SyntaxError, RuntimeError, OSError, IndexError
_HELD_BYTES = 8  # for each pixel, by libheif and by the check of the tiles


class Heic:
    def __init__(self, data: bytes) -> None:
        if lacks_data(data):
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
        if bands.dtype != np.uint8:
            bands = widened(bands, self._file.info["bit_depth"])
        if has_unfinished_tile(self._data, bands):
            raise damaged("HEIC")
        return self._tagged(unpremultiplied(bands) if self._file.premultiplied_alpha else bands)

    def _tagged(self, bands: NDArray[Any]) -> Raster:
        info = self._file.info
        profile, tags = info.get("icc_profile"), info.get("nclx_profile")
        if profile or not tags:
            return Raster.interleaved(bands, profile)
        encoding = Encoding.tagged(tags["color_primaries"], tags["transfer_characteristics"])
        return Raster.interleaved(bands, encoding=encoding)
