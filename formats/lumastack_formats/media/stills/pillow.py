"""The pixels that a Pillow image holds, with what its mode and its tags say of them."""

import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import ExifTags, Image

from lumastack_formats.errors import InputError
from lumastack_formats.image.encoding import Encoding
from lumastack_formats.media.stills.colour_tags import (
    ADOBE_RGB,
    ADOBE_RGB_MARK,
    gamma_encoding,
    lab_to_srgb,
)
from lumastack_formats.media.stills.raster import Raster, upright

ERRORS = OSError, SyntaxError, ValueError, IndexError, EOFError, struct.error
"""Those by which Pillow rejects a file."""

_CONVERSIONS = {
    **dict.fromkeys(("P", "RGBX", "YCbCr", "HSV"), "RGB"),
    **{"1": "L", "La": "LA", "PA": "RGBA", "RGBa": "RGBA"},
}


def raster_of(image: Image.Image) -> Raster:
    image.load()  # which turns a TIFF upright, and removes its orientation
    exif = exif_of(image)
    bands = upright(np.atleast_3d(_bands(image)), exif.get(ExifTags.Base.Orientation, 1))
    if image.mode == "LAB":
        return Raster(lab_to_srgb(bands))
    profile = image.info.get("icc_profile") or None
    if image.mode == "CMYK":
        return Raster(bands, None, profile)
    return Raster.interleaved(bands, profile, None if profile else _encoding(image, exif))


def exif_of(image: Image.Image) -> Image.Exif:
    """As a file's reader takes it: without XMP's orientation, and empty if it is malformed."""
    exif = Image.Exif()
    try:
        if "xmp" not in image.info:
            # A PNG's own `getexif` would decode it, and let go of its file.
            return Image.Image.getexif(image)
        exif.load(image.info.get("exif", b""))
    except ERRORS:
        return Image.Exif()
    return exif


def _bands(image: Image.Image) -> NDArray[Any]:
    if image.mode.startswith("I"):
        codes = _sixteen_bits(image)
        if (key := image.info.get("transparency")) is None:
            return codes
        return np.dstack([codes, (codes != key) * np.uint16(65535)])
    mode = _CONVERSIONS.get(image.mode, image.mode)
    if mode in ("L", "RGB") and image.has_transparency_data:
        mode += "A"
    return np.asarray(image if mode == image.mode else image.convert(mode))


def _sixteen_bits(image: Image.Image) -> NDArray[np.uint16]:
    codes = np.asarray(image)
    # Pillow keeps 16-bit files in this mode, but also any array of 32-bit integers.
    if image.mode == "I" and (codes.min() < 0 or 0 < codes.max() < 256 or codes.max() > 65535):
        raise InputError(
            f"its mode I does not say what its codes of {codes.min()} to {codes.max()} count up "
            "to; convert it to L for 8 bits or I;16 for 16"
        )
    return codes.astype(np.uint16)


def _encoding(image: Image.Image, exif: Image.Exif) -> Encoding | None:
    info = image.info
    if image.mode == "F" or "srgb" in info:
        return None
    if "gamma" in info or "chromaticity" in info:
        return gamma_encoding(info.get("gamma", 0), info.get("chromaticity", ()))
    if ExifTags.IFD.Interop in exif.get_ifd(ExifTags.IFD.Exif):
        rule = exif.get_ifd(ExifTags.IFD.Interop).get(ExifTags.Interop.InteropIndex)
        return ADOBE_RGB if rule == ADOBE_RGB_MARK else None
    return None
