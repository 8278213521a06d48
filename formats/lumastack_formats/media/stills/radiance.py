"""Radiance pictures (.hdr, .pic).

FFmpeg's decoder refuses common headers and passes a truncated file, so the runs are read here.
"""

import re

import numpy as np

from lumastack_formats.errors import InputError
from lumastack_formats.image.encoding import Encoding
from lumastack_formats.media.cost import FLOAT_BYTES, Cost
from lumastack_formats.media.limits import check_size
from lumastack_formats.media.stills.colour_tags import linear_encoding, xyz_to_srgb
from lumastack_formats.media.stills.raster import Raster, damaged, finite, reporting_damage

_RESOLUTION = re.compile(rb"\n\r?\n([-+][XY]) +(\d{1,10}) +([-+][XY]) +(\d{1,10}) *\r?\n")
_PRIMARIES = re.compile(rb"^PRIMARIES=(.*)", re.MULTILINE)
_EXPONENT_BIAS = 128 + 8
_MOST_LITERALS = 128


class Radiance:
    def __init__(self, data: bytes) -> None:
        match = _RESOLUTION.search(data)
        if match is None or match[1][1] == match[3][1]:
            raise damaged("Radiance")
        self._data = data
        self._header, self._start = data[: match.start()], match.end()
        self._axes = match[1], match[3]
        self._lines, self._length = int(match[2]), int(match[4])
        if not self._lines * self._length:
            raise damaged("Radiance")
        self._by_columns = match[1].endswith(b"X")
        check_size(*(self._length, self._lines)[:: -1 if self._by_columns else 1])

    def cost(self) -> Cost:
        width, height = (self._length, self._lines)[:: -1 if self._by_columns else 1]
        return Cost.whole(width, height, FLOAT_BYTES)

    def raster(self) -> Raster:
        with reporting_damage("Radiance", IndexError, ValueError):
            planes = np.frombuffer(self._planes(), np.uint8).reshape(self._lines, 4, self._length)
        rgbe = planes.transpose(0, 2, 1)
        exponent = rgbe[..., 3:].astype(np.int32)
        light = np.ldexp(rgbe[..., :3].astype(np.float32), exponent - _EXPONENT_BIAS)
        light *= exponent > 0
        backwards = tuple(n for n, axis in enumerate(self._axes) if axis in (b"+Y", b"-X"))
        light = np.flip(light, backwards)
        if self._by_columns:
            light = light.swapaxes(0, 1)
        if b"32-bit_rle_xyze" in self._header:
            return Raster(xyz_to_srgb(finite(light)))
        return Raster(light, encoding=self._encoding())

    def _planes(self) -> bytearray:
        """Line by line, its red mantissas, then the green, the blue and the exponents."""
        data, position, planes = self._data, self._start, bytearray()
        line_bytes = 4 * self._length
        packed_mark = (0x0202_0000 | self._length).to_bytes(4) if self._length < 1 << 15 else None
        for _ in range(self._lines):
            if data[position : position + 4] != packed_mark:
                planes += self._flat_line(data[position : position + line_bytes])
                position += line_bytes
                continue
            position += 4
            end = len(planes) + line_bytes
            while len(planes) < end:
                count = data[position]
                if count > _MOST_LITERALS:
                    planes += data[position + 1 : position + 2] * (count - _MOST_LITERALS)
                    position += 2
                else:
                    planes += data[position + 1 : position + 1 + count]
                    position += 1 + count
            if len(planes) != end:
                raise damaged("Radiance")
        return planes

    def _flat_line(self, line: bytes) -> bytes:
        pixels = np.frombuffer(line, np.uint8).reshape(-1, 4)
        if (pixels[:, :3] == 1).all(1).any():
            raise InputError("Radiance's old run-length coding is not supported; save it again")
        if len(pixels) < self._length:
            raise damaged("Radiance")
        return pixels.T.tobytes()

    def _encoding(self) -> Encoding | None:
        try:
            return linear_encoding([float(x) for x in _PRIMARIES.findall(self._header)[-1].split()])
        except (IndexError, ValueError):
            return None
