"""OpenEXR, decoded by its reference library."""

import io
import struct
from dataclasses import replace
from typing import Any

import numpy as np
import OpenEXR
import pyvips
from numpy.typing import NDArray

from lumastack_formats.colour import srgb
from lumastack_formats.errors import InputError
from lumastack_formats.image.encoding import Encoding
from lumastack_formats.media.cost import FLOAT_BYTES, Cost
from lumastack_formats.media.limits import check_size
from lumastack_formats.media.stills.colour_tags import linear_encoding, xyz_to_srgb
from lumastack_formats.media.stills.raster import Raster, damaged, finite, reporting_damage

_ERRORS = RuntimeError, ValueError, IndexError, KeyError, struct.error, OpenEXR.error
_XYZ_PRIMARIES = (1, 0, 0, 1, 0, 0)
_TILED, _DEEP, _MULTIPART = 0x200, 0x800, 0x1000


class OpenExr:
    """The first part. Its colours are premultiplied, so they are over black as they stand."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        with reporting_damage("OpenEXR", *_ERRORS):
            _check_whole(data)
            file = OpenEXR.File(io.BytesIO(data), header_only=True)
            headers = [dict(part.header) for part in file.parts]
            self._header = headers[0]
            width, height = _size(self._header["displayWindow"])
            self._square_width = max(round(width * self._header["pixelAspectRatio"]), 1)
            check_size(max(width, self._square_width), height)
            # The library decodes every channel of every part, and four of them make a pixel.
            rows = self._stored_pixels = 0
            for header in headers:
                width, height = _size(header["dataWindow"])
                rows += height * max(len(header["channels"]) // 4, 1)
                check_size(width, rows)
                self._stored_pixels += width * height * -(-len(header["channels"]) // 4)
            self._names = _colour_channels([channel.name for channel in self._header["channels"]])

    def cost(self) -> Cost:
        width, height = _size(self._header["displayWindow"])
        # The data windows, or the pixels before they are square, may be more than are shown.
        most = max(self._stored_pixels, width * height, self._square_width * height)
        return Cost(self._square_width, height, False, FLOAT_BYTES * most)

    def raster(self) -> Raster:
        with reporting_damage("OpenEXR", *_ERRORS):
            file = OpenEXR.File(io.BytesIO(self._data), separate_channels=True)
            if file.parts[0].part_index:  # a damaged part is left out
                raise damaged("OpenEXR")
            planes = [self._plane(file.channels()[name]) for name in self._names]
        light = finite(np.stack(planes, -1))
        tags = self._header.get("chromaticities")
        if not isinstance(tags, tuple):
            tags = OpenEXR.colorInteropIDToChromaticities(str(self._header.get("colorInteropID")))
        encoding = linear_encoding(tags or ()) or Encoding()
        if self._names[-1].endswith("BY"):
            light = _from_luminance_and_chroma(light, encoding)
        if tags and tuple(tags[:6]) == _XYZ_PRIMARIES and len(planes) == 3:
            light, encoding = xyz_to_srgb(light), Encoding()
        if isinstance(nits := self._header.get("whiteLuminance"), float) and nits > 0:
            encoding = replace(encoding, white_nits=nits)
        return Raster(self._with_square_pixels(self._displayed(light)), encoding=encoding)

    def _plane(self, channel: OpenEXR.Channel) -> NDArray[Any]:
        """(height, width) samples of the data window."""
        plane: NDArray[Any] = channel.pixels
        if plane.dtype.kind != "f":
            raise InputError("its colour channels hold integers; save them as half or float")
        if plane.shape[::-1] == _size(self._header["dataWindow"]):
            return plane
        return plane.repeat(channel.ySampling, 0).repeat(channel.xSampling, 1)

    def _displayed(self, light: NDArray[Any]) -> NDArray[Any]:
        """The display window, which is black where the data window does not reach."""
        data, display = (
            np.array(self._header[name], np.int64)[:, ::-1] + [[0], [1]]
            for name in ("dataWindow", "displayWindow")
        )
        shown = np.zeros((*(display[1] - display[0]), light.shape[2]), np.float32)
        start, stop = np.maximum(data[0], display[0]), np.minimum(data[1], display[1])
        if (start < stop).all():
            source = tuple(map(slice, start - data[0], stop - data[0]))
            shown[tuple(map(slice, start - display[0], stop - display[0]))] = light[source]
        return shown

    def _with_square_pixels(self, light: NDArray[Any]) -> NDArray[Any]:
        if self._square_width == light.shape[1]:
            return light
        scale = self._square_width / light.shape[1]
        image = pyvips.Image.new_from_array(light).resize(scale, vscale=1, kernel="linear")
        return np.reshape(image.numpy(), (image.height, image.width, image.bands))


def _size(window: Any) -> tuple[int, int]:
    (left, top), (right, bottom) = (map(int, corner) for corner in window)
    return right - left + 1, bottom - top + 1


def _colour_channels(names: list[str]) -> list[str]:
    """Those outside any layer, or else of Blender's finished picture, or of the first layer."""
    by_upper_case = {name.upper(): name for name in names}
    layers = dict.fromkeys(name[: name.rfind(".") + 1] for name in by_upper_case)
    for layer in sorted(layers, key=lambda layer: (layer != "", "COMBINED" not in layer)):
        for wanted in (("R", "G", "B"), ("Y", "RY", "BY"), ("Y",)):
            is_vector = layer + "X" in by_upper_case and "Y" in wanted
            if not is_vector and all(layer + name in by_upper_case for name in wanted):
                return [by_upper_case[layer + name] for name in wanted]
    if len(names) == 1:
        return names
    raise InputError(f"its channels are {', '.join(names):.80}; save it with R, G and B")


def _from_luminance_and_chroma(samples: NDArray[Any], encoding: Encoding) -> NDArray[Any]:
    """RGB from Y, RY = (R - Y) / Y and BY = (B - Y) / Y."""
    luminance, red_chroma, blue_chroma = np.moveaxis(samples, -1, 0)
    red, blue = (red_chroma + 1) * luminance, (blue_chroma + 1) * luminance
    weights = srgb.rgb_to_xyz(encoding.primaries)[1].tolist()
    green = (luminance - weights[0] * red - weights[2] * blue) / weights[1]
    return np.stack([red, green, blue], -1)


def _check_whole(data: bytes) -> None:
    """Detect truncation here, because the library would print its own messages about it."""
    (flags,) = struct.unpack_from("<I", data, 4)
    if flags & _DEEP:
        raise InputError("deep OpenEXR is not supported; flatten it")
    position = _end_of_header(data, 8)
    if flags & _MULTIPART:
        while data[position]:
            position = _end_of_header(data, position)
        position += 1
    first, last = len(data), 0
    while position < first:  # the table of offsets ends where the first chunk begins
        (offset,) = struct.unpack_from("<Q", data, position)
        position += 8
        if not position <= offset < len(data):
            raise damaged("OpenEXR")
        first, last = min(first, offset), max(last, offset)
    # A chunk's length follows its part, if there are several, and its line or its tile.
    places = (8, 20) if flags & _MULTIPART else (16,) if flags & _TILED else (4,)
    lengths = {last + at + 4: int.from_bytes(data[last + at :][:4], "little") for at in places}
    if not any(start < start + length <= len(data) for start, length in lengths.items()):
        raise damaged("OpenEXR")


def _end_of_header(data: bytes, position: int) -> int:
    while data[position]:
        for _ in ("name", "type"):
            position = data.index(0, position) + 1
        position += 4 + struct.unpack_from("<I", data, position)[0]
    return position + 1
