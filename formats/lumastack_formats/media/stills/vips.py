"""PNG, JPEG, GIF, WebP, AVIF and most TIFF, decoded by libvips."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pyvips
from numpy.typing import NDArray

from lumastack_formats.errors import InputError
from lumastack_formats.image.encoding import Encoding
from lumastack_formats.image.fit import Shape
from lumastack_formats.media.cost import CURVE_BYTES, Cost
from lumastack_formats.media.limits import check_size
from lumastack_formats.media.stills.colour_tags import (
    ADOBE_RGB,
    ADOBE_RGB_MARK,
    avif_encoding,
    png_encoding,
)
from lumastack_formats.media.stills.raster import Raster, reporting_damage, upright, widened

# No picture is decoded twice, and the cache would keep every upload's bytes alive.
pyvips.cache_set_max(0)

_LOADERS = {
    "PNG": "pngload_buffer",
    "JPEG": "jpegload_buffer",
    "GIF": "gifload_buffer",
    "WebP": "webpload_buffer",
    "TIFF": "tiffload_buffer",
    "AVIF": "heifload_buffer",
}
_COLOUR_BANDS = {"b-w": 1, "grey16": 1, "srgb": 3, "rgb16": 3, "scrgb": 3, "cmyk": 4}
_DTYPES = {"uchar": "uint8", "ushort": "uint16", "float": "float32"}
_STRIP_PIXELS = 1 << 19
_CACHED_ROWS = 1024  # at most, behind the row that libvips has reached
_PROFILE = "icc-profile-data"
_EXIF_COLOUR_RULE = "exif-ifd4-InteroperabilityIndex"


class VipsPicture:
    def __init__(self, data: bytes, kind: str, **options: object) -> None:
        self._data, self._options = data, options
        self._kind = kind
        with reporting_damage(kind, pyvips.Error):
            self._header = header = self._load()
        check_size(header.width, header.height)
        self._height: int = header.height
        self.delays_ms: list[int] = header.get("delay") if header.get_typeof("delay") else []

    def raster(self) -> Raster:
        with reporting_damage(self._kind, pyvips.Error):
            return self._raster(self._load())

    @property
    def shape(self) -> Shape:
        """Once it is upright."""
        height, width = self._header.height, self._header.width
        return (width, height) if self._orientation in (5, 6, 7, 8) else (height, width)

    @property
    def has_strips(self) -> bool:
        """Floats have none, since an infinite sample becomes the largest of the whole picture."""
        return self._header.format != "float" and len(self.delays_ms) < 2

    def strips(self) -> Iterator[tuple[Raster, tuple[int, int]]]:
        """The picture in upright parts, each with its top and left, decoded as they are needed."""
        with reporting_damage(self._kind, pyvips.Error):
            image = self._load(access="sequential")
            dtype, region = self._dtype(image), pyvips.Region.new(image)
            step = max(_STRIP_PIXELS // image.width, 1)
            for top in range(0, image.height, step):
                rows = min(step, image.height - top)
                stored = np.frombuffer(region.fetch(0, top, image.width, rows), dtype)
                bands = upright(stored.reshape(rows, image.width, -1), self._orientation)
                start = image.height - top - rows if self._orientation in (3, 4, 6, 7) else top
                corner = (0, start) if self._orientation in (5, 6, 7, 8) else (start, 0)
                yield self._tagged(bands, image), corner

    def cost(self) -> Cost:
        header = self._header
        with reporting_damage(self._kind, pyvips.Error):
            pixel = self._tagged(np.zeros((1, 1, header.bands), self._dtype(header)), header)
            each = pixel.bytes_per_pixel
        # Bands beyond the colours and alpha are decoded too.
        held = self._held_bytes() + 2 * max(header.bands - 4, 0) * self._plane_bytes()
        return Cost.whole(self.shape[1], self.shape[0], each).plus(held)

    def strips_bytes(self) -> int:
        """The peak while `strips` are read and turned into light."""
        rows = min(_CACHED_ROWS, self._height)
        cached = self._header.bands * self._plane_bytes() * rows // self._height
        return CURVE_BYTES * _STRIP_PIXELS + int(cached) + self._held_bytes()

    def _plane_bytes(self) -> int:
        header = self._header
        return int(header.width * header.height * np.dtype(self._dtype(header)).itemsize)

    def _held_bytes(self) -> int:
        """What the codec keeps of the whole picture, however it is read."""
        header = self._header
        if self._kind in ("GIF", "WebP", "AVIF"):
            return 16 * self._plane_bytes()
        # Interlacing covers progressive JPEG, whose coefficients take two bytes each.
        marks = (name for name in ("interlaced", "jpeg-multiscan") if header.get_typeof(name))
        return int(2 * header.bands * self._plane_bytes()) if any(map(header.get, marks)) else 0

    @cached_property
    def _orientation(self) -> int:
        return int(self._header.get("orientation")) if self._header.get_typeof("orientation") else 1

    def animation(self) -> Iterator[Raster]:
        """A raster for each of `delays_ms`."""
        with reporting_damage(self._kind, pyvips.Error):
            strip = self._load(n=-1, access="sequential")
            for index in range(len(self.delays_ms)):
                page = strip.crop(0, index * self._height, strip.width, self._height)
                yield self._raster(page.copy_memory())

    def _load(self, **options: object) -> pyvips.Image:
        options |= self._options
        return pyvips.Operation.call(_LOADERS[self._kind], self._data, fail_on="error", **options)

    def _dtype(self, image: pyvips.Image) -> str:
        colours = _COLOUR_BANDS.get(image.interpretation)
        formats = ("uchar", "ushort") if colours == 4 else ("uchar", "ushort", "float")
        if colours is None or image.bands < colours or image.format not in formats:
            raise InputError(
                f"{self._kind} with {image.format} {image.interpretation} samples is not "
                "supported; save it as RGB of 8 or 16 bits"
            )
        return _DTYPES[image.format]

    def _raster(self, image: pyvips.Image) -> Raster:
        self._dtype(image)
        image = image.autorot()
        return self._tagged(np.reshape(image.numpy(), (image.height, image.width, -1)), image)

    def _tagged(self, bands: NDArray[Any], image: pyvips.Image) -> Raster:
        colours = _COLOUR_BANDS[image.interpretation]
        if self._kind == "AVIF" and image.format == "ushort":
            bits = image.get("bits-per-sample")  # libvips pads them with zeros
            bands = widened(bands >> (16 - bits), bits)
        alpha = bands[..., colours : colours + 1] if image.bands > colours else None
        profile = image.get(_PROFILE) if image.get_typeof(_PROFILE) else None
        return Raster(bands[..., :colours], alpha, profile, self._encoding)

    @cached_property
    def _encoding(self) -> Encoding | None:
        image = self._header
        if self._kind == "PNG":
            return png_encoding(self._data)
        if image.get_typeof(_PROFILE) or image.interpretation == "cmyk":
            return None
        if self._kind == "AVIF":
            return avif_encoding(self._data)
        rule = image.get(_EXIF_COLOUR_RULE) if image.get_typeof(_EXIF_COLOUR_RULE) else ""
        if rule.startswith(ADOBE_RGB_MARK):
            return ADOBE_RGB
        return None
