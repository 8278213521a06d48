"""A picture saved by `numpy.save`: integers are sRGB codes, and floats are linear light."""

import io
import math
from tokenize import TokenError

import numpy as np
from numpy.lib import format as npy_format

from lumastack_formats.errors import InputError
from lumastack_formats.media.cost import Cost
from lumastack_formats.media.limits import check_size
from lumastack_formats.media.stills.raster import Raster, damaged, reporting_damage

_ERRORS = ValueError, EOFError, SyntaxError, TypeError, TokenError


class Npy:
    def __init__(self, data: bytes) -> None:
        self._data = data
        file = io.BytesIO(data)
        with reporting_damage("NumPy", *_ERRORS):
            if npy_format.read_magic(file) == (1, 0):
                shape, _, dtype = npy_format.read_array_header_1_0(file)
            else:
                shape, _, dtype = npy_format.read_array_header_2_0(file)
        if len(shape) < 2 or shape[2:] not in ((), (1,), (3,), (4,)) or min(shape) < 1:
            raise InputError(
                f"its array has shape {shape}; save a picture as (height, width) or "
                "(height, width, 1, 3 or 4)"
            )
        if dtype.kind not in "uif":
            raise InputError(f"it holds {dtype!s:.40}; save integer sRGB codes or float light")
        check_size(shape[1], shape[0])
        if len(data) < file.tell() + math.prod(shape) * dtype.itemsize:
            raise damaged("NumPy")
        self._shape, self._dtype = shape, dtype

    def cost(self) -> Cost:
        height, width = self._shape[:2]
        pixel = Raster.interleaved(np.zeros((1, 1, *self._shape[2:]), self._dtype))
        return pixel.cost(width, height)

    def raster(self) -> Raster:
        with reporting_damage("NumPy", *_ERRORS):
            bands = np.load(io.BytesIO(self._data), allow_pickle=False)
        bands = bands.astype(bands.dtype.newbyteorder("="), copy=False)
        if bands.dtype.kind == "f" or bands.dtype in (np.uint8, np.uint16):
            return Raster.interleaved(bands)
        if bands.min() < 0 or bands.max() > 255:
            raise InputError(
                f"an array of {bands.dtype} holds codes from 0 to 255; use uint16 for 16-bit codes"
            )
        return Raster.interleaved(bands.astype(np.uint8))
