"""DPX (SMPTE ST 268). FFmpeg unpacks the samples, and ignores most of what the header says."""

import struct
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lumastack_formats.errors import InputError, warn
from lumastack_formats.image.encoding import Encoding
from lumastack_formats.media.cost import Cost
from lumastack_formats.media.limits import check_size
from lumastack_formats.media.stills import ffmpeg
from lumastack_formats.media.stills.raster import Raster, damaged, square_width, upright

_HEADER_BYTES = 1664
_UNDEFINED = 0xFFFFFFFF
_EXIF_ORIENTATIONS = dict(enumerate((1, 2, 4, 3, 5, 6, 8, 7)))
_CHANNELS = {6: 1, 50: 3, 51: 4, 52: 4}  # by descriptor: luma, RGB, RGBA and ABGR
_YCBCR = range(100, 104)
_LINEAR = 2
_GRAPHICS_MAGICK = b"GraphicsMagick"
_ALWAYS_LINEAR = b"Lavc", _GRAPHICS_MAGICK  # These creators tag any RGB so.
_LOGARITHMIC = {1: "printing density", 3: "logarithmic", 13: "ADX printing density"}
_CINEON_BLACK_AND_WHITE = 95, 685
# From DPX's codes to those of H.273. User-defined and undefined count as untagged.
_TRANSFERS = {**dict.fromkeys((0, 4, 5, 6, 7, 8, 9, 10, 255), 1), _LINEAR: 8}
_PRIMARIES = {**dict.fromkeys((*range(7), 255), 1), 7: 5, 8: 6, 9: 6, 10: 5}


class Dpx:
    def __init__(self, data: bytes) -> None:
        if len(data) < _HEADER_BYTES:
            raise damaged("DPX")
        self._data = data
        orientation, elements, width, height = self._fields(768, "2H2I")
        descriptor, transfer, colorimetry, self._bits, packing = self._fields(800, "4BH")
        if not width or not height:
            raise damaged("DPX")
        check_size(width, height)
        self._check_layout(elements, descriptor, packing)
        self._channels = _CHANNELS[descriptor]
        self._check_length(width * self._channels, height, packing)
        self._orientation = _EXIF_ORIENTATIONS.get(orientation, 1)
        self._size = (height, width) if self._orientation > 4 else (width, height)
        aspect = [0 if part == _UNDEFINED else part for part in self._fields(1628, "2I")]
        self._width = square_width(*self._size, *aspect)
        # Without its name, FFmpeg is known by its short header.
        is_careless = data.startswith(_ALWAYS_LINEAR, 160) or (
            self._fields(4, "I") == (_HEADER_BYTES,) and colorimetry == _LINEAR
        )
        self._transfer = 0 if is_careless and transfer == _LINEAR else transfer
        self._black, self._white = self._fields(784, "I4xI")
        self._encoding = self._tagged(colorimetry)

    def cost(self) -> Cost:
        is_8_bit = self._bits == 8 and not self._is_narrow and self._width == self._size[0]
        pixel = np.zeros((1, 1, self._channels), np.uint8 if is_8_bit else np.uint16)
        return self._raster(pixel).cost(*self._size).plus(2 * len(self._data))

    def raster(self) -> Raster:
        bands = upright(ffmpeg.decode(self._data, "dpx", "DPX"), self._orientation)
        if self._transfer == _LINEAR:
            warn(
                "a DPX file is read as the linear light that it claims to be, but "
                "some programs tag video codes so; if it looks pale, tag it as BT.709"
            )
        raster = self._raster(bands if self._has_alpha(bands) else bands[..., :3])
        return replace(raster, samples=self._widened(raster.samples)) if self._is_narrow else raster

    def _has_alpha(self, bands: NDArray[Any]) -> bool:
        """Many programs leave alpha unwritten."""
        if self._channels < 4 or not bands[..., 3].any():
            return False
        if self._data.startswith(_GRAPHICS_MAGICK, 160):
            raise InputError(
                "GraphicsMagick wrote its DPX alpha, and may have stored transparency for opacity; "
                "save it as PNG"
            )
        return True

    def _raster(self, bands: NDArray[Any]) -> Raster:
        return replace(Raster.interleaved(bands, encoding=self._encoding), width=self._width)

    def _fields(self, offset: int, layout: str) -> tuple[int, ...]:
        order = ">" if self._data.startswith(b"SDPX") else "<"
        return struct.unpack_from(order + layout, self._data, offset)

    def _check_layout(self, elements: int, descriptor: int, packing: int) -> None:
        is_signed, compression, padding = self._fields(780, "I22xH4xI")
        faults = {
            f"{elements} separate image elements": 1 < elements <= 8,
            "YCbCr samples": descriptor in _YCBCR,
            f"the descriptor {descriptor}": descriptor not in _CHANNELS,
            f"{self._bits}-bit samples": self._bits not in (8, 10, 12, 16),
            "signed samples": is_signed == 1,
            "10-bit samples that straddle words": self._bits == 10 and not packing,
            "run-length coding": compression == 1,
            "padded lines": padding not in (0, _UNDEFINED),
        }
        if fault := next((name for name, is_present in faults.items() if is_present), None):
            raise InputError(f"DPX with {fault} is not supported; save it as 10-bit or 16-bit RGB")

    def _check_length(self, row_samples: int, height: int, packing: int) -> None:
        """FFmpeg would take a file that lacks a few bytes for one whose lines are not aligned."""
        bits = 16 if self._bits == 12 and packing else self._bits
        words = -(-row_samples // 3) if bits == 10 else -(-row_samples * bits // 32)
        start, stated_length = self._fields(4, "I8xI")
        if len(self._data) < min(start + 4 * words * height, stated_length):
            raise damaged("DPX")

    def _tagged(self, colorimetry: int) -> Encoding:
        is_cineon = (self._black, self._white) == _CINEON_BLACK_AND_WHITE
        if self._transfer in _LOGARITHMIC or (is_cineon and self._transfer in (0, 255)):
            raise InputError(
                f"its DPX codes are {_LOGARITHMIC.get(self._transfer, 'logarithmic')}, whose light "
                "depends on a film's or a camera's LUT; apply that, and save BT.709 or OpenEXR"
            )
        if self._transfer not in _TRANSFERS or colorimetry not in _PRIMARIES:
            raise InputError(
                f"DPX with the transfer {self._transfer} and the colorimetry {colorimetry} is not "
                "supported; save it as BT.709 or OpenEXR"
            )
        return Encoding.tagged(_PRIMARIES[colorimetry], _TRANSFERS[self._transfer])

    @property
    def _is_narrow(self) -> bool:
        """Whether the reference codes are video's, 16 and 235 in 8 bits."""
        return (self._black >> self._bits - 8, self._white >> self._bits - 8) == (16, 235)

    def _widened(self, codes: NDArray[Any]) -> NDArray[Any]:
        top = np.iinfo(codes.dtype).max
        levels = np.array([self._black, self._white]) * (top / (2**self._bits - 1))
        table = np.interp(np.arange(top + 1), levels.round(), (0, 65535))
        return np.asarray(table.round().astype(np.uint16)[codes])
