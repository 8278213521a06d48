"""TGA, decoded by Pillow, which leaves the meaning of alpha and the extension area to us."""

import io
import struct
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL.TgaImagePlugin import TgaImageFile

from lumastack_formats.errors import InputError
from lumastack_formats.image.encoding import Encoding
from lumastack_formats.media.cost import Cost
from lumastack_formats.media.limits import check_size
from lumastack_formats.media.stills.colour_tags import gamma_curve
from lumastack_formats.media.stills.pillow import ERRORS
from lumastack_formats.media.stills.raster import (
    Raster,
    reporting_damage,
    square_width,
    unpremultiplied,
    unsupported,
)

_FOOTER = b"TRUEVISION-XFILE.\0"
_STRAIGHT, _PREMULTIPLIED = 3, 4  # of the attribute types; the others are not opacity


class Tga:
    def __init__(self, data: bytes) -> None:
        self._data = data
        has_palette, depth, descriptor = data[2] & 7 == 1, data[16], data[17]
        self._colour_bits = data[7] if has_palette else depth
        if descriptor >> 6 or 15 in (depth, data[1] and data[7]):  # The first is interlacing.
            raise unsupported("TGA")
        image = self._open()
        if not image.tile:
            raise unsupported("TGA")
        self._size = image.size
        check_size(*self._size)
        aspect, gamma, self._attributes = (0, 0), 0.0, None
        if data.endswith(_FOOTER) and (start := int.from_bytes(data[-26:-22], "little")):
            with reporting_damage("TGA", struct.error):
                fields = struct.unpack_from("<4H12xB", data, start + 474)
            aspect, gamma = fields[:2], fields[3] and fields[2] / fields[3]
            self._attributes = fields[4]
        elif descriptor & 15 or (has_palette and self._colour_bits == 32):
            self._attributes = _STRAIGHT
        self._width = square_width(*self._size, *aspect)
        # The format has a gamma of 1 stand for a picture that was left as it came.
        self._encoding = Encoding(None if gamma == 1 else gamma_curve(gamma))
        self._has_alpha = self._attributes in (_STRAIGHT, _PREMULTIPLIED) and (
            self._colour_bits in (16, 32)
        )

    def cost(self) -> Cost:
        width, height = self._size
        pixel = np.zeros((1, 1, 3 + self._has_alpha), np.uint8)
        return self._raster(pixel).cost(width, height).plus(8 * width * height)

    def raster(self) -> Raster:
        image = self._open()
        with reporting_damage("TGA", *ERRORS):
            bands = np.array(image.convert("RGBA"))
        alpha = bands[..., 3]
        is_one_bit = self._colour_bits == 16 and image.mode != "LA"
        # Many programs declare alpha and leave it unwritten.
        if not self._has_alpha or not alpha.any() or alpha.min() == 255:
            return self._raster(bands[..., :3])
        if is_one_bit:
            raise InputError(
                "it is a 16-bit TGA whose alpha bit some programs take for opaque and others for "
                "transparent; save it with 32 bits"
            )
        return self._raster(unpremultiplied(bands) if self._attributes == _PREMULTIPLIED else bands)

    def _raster(self, bands: NDArray[Any]) -> Raster:
        return replace(Raster.interleaved(bands, encoding=self._encoding), width=self._width)

    def _open(self) -> TgaImageFile:
        with reporting_damage("TGA", *ERRORS):
            return TgaImageFile(io.BytesIO(self._data))
