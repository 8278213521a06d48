"""PNG, JPEG, GIF, WebP, AVIF and most TIFF, decoded by libvips."""

from collections.abc import Iterator

import numpy as np
import pyvips

from lumastack_formats.errors import InputError
from lumastack_formats.media.encoding import Encoding
from lumastack_formats.media.limits import check_size
from lumastack_formats.media.stills.colour_tags import ADOBE_RGB, avif_encoding, png_encoding
from lumastack_formats.media.stills.raster import Raster, reporting_damage, widened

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
_PROFILE = "icc-profile-data"
_EXIF_COLOUR_RULE = "exif-ifd4-InteroperabilityIndex"


class VipsPicture:
    def __init__(self, data: bytes, kind: str) -> None:
        self._data = data
        self._kind = kind
        with reporting_damage(kind, pyvips.Error):
            header = self._load()
        check_size(header.width, header.height)
        self._height: int = header.height
        self.delays_ms: list[int] = header.get("delay") if header.get_typeof("delay") else []

    def raster(self) -> Raster:
        with reporting_damage(self._kind, pyvips.Error):
            return self._raster(self._load())

    def animation(self) -> Iterator[Raster]:
        """A raster for each of `delays_ms`."""
        with reporting_damage(self._kind, pyvips.Error):
            strip = self._load(n=-1, access="sequential")
            for index in range(len(self.delays_ms)):
                page = strip.crop(0, index * self._height, strip.width, self._height)
                yield self._raster(page.copy_memory())

    def _load(self, **options: object) -> pyvips.Image:
        return pyvips.Operation.call(_LOADERS[self._kind], self._data, fail_on="error", **options)

    def _raster(self, image: pyvips.Image) -> Raster:
        colours = _COLOUR_BANDS.get(image.interpretation)
        formats = ("uchar", "ushort") if colours == 4 else ("uchar", "ushort", "float")
        if colours is None or image.bands < colours or image.format not in formats:
            raise InputError(
                f"{self._kind} with {image.format} {image.interpretation} samples is not "
                "supported; save it as RGB of 8 or 16 bits"
            )
        image = image.autorot()
        bands = np.reshape(image.numpy(), (image.height, image.width, image.bands))
        if self._kind == "AVIF" and image.format == "ushort":
            bits = image.get("bits-per-sample")  # libvips pads them with zeros
            bands = widened(bands >> (16 - bits), bits)
        alpha = bands[..., colours : colours + 1] if image.bands > colours else None
        profile = image.get(_PROFILE) if image.get_typeof(_PROFILE) else None
        return Raster(bands[..., :colours], alpha, profile, self._encoding(image))

    def _encoding(self, image: pyvips.Image) -> Encoding | None:
        if self._kind == "PNG":
            return png_encoding(self._data)
        if image.get_typeof(_PROFILE) or image.interpretation == "cmyk":
            return None
        if self._kind == "AVIF":
            return avif_encoding(self._data)
        # A camera set to Adobe RGB embeds no profile, and says so by this mark of DCF 2.0.
        if image.get_typeof(_EXIF_COLOUR_RULE) and image.get(_EXIF_COLOUR_RULE).startswith("R03"):
            return ADOBE_RGB
        return None
