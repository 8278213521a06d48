"""BMP, decoded by Pillow."""

import io
import struct

import numpy as np
from PIL.BmpImagePlugin import BmpImageFile

from lumastack_formats.media.cost import Cost
from lumastack_formats.media.limits import check_size
from lumastack_formats.media.stills.pillow import ERRORS
from lumastack_formats.media.stills.raster import Raster, reporting_damage

_FILE_HEADER_BYTES = 14
_V5_HEADER_BYTES = 124


class Bmp:
    def __init__(self, data: bytes) -> None:
        self._data = data
        check_size(*self._open().size)

    def cost(self) -> Cost:
        image = self._open()
        pixel = np.zeros((1, 1, 4 if image.mode == "RGBA" else 3), np.uint8)
        whole = Raster.interleaved(pixel, self._profile()).cost(*image.size)
        return whole.plus(4 * image.width * image.height)

    def raster(self) -> Raster:
        with reporting_damage("BMP", *ERRORS):
            image = self._open()
            bands = np.asarray(image if image.mode in ("RGB", "RGBA") else image.convert("RGB"))
            if bands.shape[2] == 4 and not bands[..., 3].any():
                bands = bands[..., :3]  # many programs declare alpha and leave it unwritten
            return Raster.interleaved(bands, self._profile())

    def _open(self) -> BmpImageFile:
        with reporting_damage("BMP", *ERRORS):
            return BmpImageFile(io.BytesIO(self._data))

    def _profile(self) -> bytes | None:
        """An embedded one. A link to another file is not followed."""
        header = self._data[_FILE_HEADER_BYTES:][:_V5_HEADER_BYTES]
        if int.from_bytes(header[:4], "little") != _V5_HEADER_BYTES or header[56:60] != b"DEBM":
            return None
        offset, length = struct.unpack_from("<II", header, 112)
        return self._data[_FILE_HEADER_BYTES + offset :][:length]
