"""Lossless compression of one frame's panel codes: each row less the row above, then Zstandard.

No frame refers to another, so any may be dropped, and one result serves every subscriber.
"""

import math
from typing import Any

import numpy as np
import zstandard
from numpy.typing import NDArray

from lumastack_formats.errors import InputError

_LEVEL = 1


def compress(panel: NDArray[Any]) -> NDArray[np.uint8]:
    """From (fields, layers, height, width, channels) codes, whose differences wrap around."""
    steps = np.empty(panel.shape, panel.dtype.newbyteorder("<"))
    steps[:, :, 0] = panel[:, :, 0]
    np.subtract(panel[:, :, 1:], panel[:, :, :-1], out=steps[:, :, 1:])
    return np.frombuffer(zstandard.compress(steps.reshape(-1).data, _LEVEL), np.uint8)


def decompress(data: NDArray[Any], shape: tuple[int, ...], dtype: np.dtype[Any]) -> NDArray[Any]:
    """Restore the codes. It never decompresses more bytes than `shape` holds."""
    size, packed = math.prod(shape) * dtype.itemsize, data.reshape(-1).data
    try:
        if zstandard.frame_content_size(packed) != size:
            raise InputError(f"the compressed panel does not hold the display's {size:,} bytes")
        inflated = zstandard.ZstdDecompressor().decompress(packed, allow_extra_data=False)
    except zstandard.ZstdError as error:
        raise InputError(f"the compressed panel is damaged: {error}") from None
    steps = np.frombuffer(inflated, dtype.newbyteorder("<")).reshape(shape)
    panel = np.empty(shape, dtype)
    panel[:, :, 0] = steps[:, :, 0]
    # np.cumsum would walk down one column at a time, which is several times slower.
    rows, row_steps = np.moveaxis(panel, 2, 0), np.moveaxis(steps, 2, 0)
    for above, step, row in zip(rows[:-1], row_steps[1:], rows[1:], strict=True):
        np.add(above, step, out=row)
    return panel
