"""A TIFF's first page. libvips decodes the usual kinds, and tifffile those that it cannot."""

import io
import logging
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyvips
import tifffile
from numpy.typing import NDArray
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, SAMPLEFORMAT

from lumastack_formats.errors import InputError
from lumastack_formats.image.fit import Shape
from lumastack_formats.media.cost import FLOAT_BYTES, Cost
from lumastack_formats.media.limits import check_size
from lumastack_formats.media.stills.colour_tags import xyz_to_srgb
from lumastack_formats.media.stills.raster import (
    Raster,
    damaged,
    reporting_damage,
    upright,
    widened,
)
from lumastack_formats.media.stills.vips import VipsPicture

# Damage is reported once, as an error.
logging.getLogger("tifffile").addHandler(logging.NullHandler())

_ALPHAS = EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA
_COLOURS: dict[int, int] = {PHOTOMETRIC.MINISBLACK: 1, PHOTOMETRIC.RGB: 3, PHOTOMETRIC.CIELAB: 3}
_NOT_IN_VIPS = COMPRESSION.LZMA, COMPRESSION.ZSTD
_KNOWN_COMPRESSIONS = (
    *_NOT_IN_VIPS,
    COMPRESSION.NONE,
    COMPRESSION.LZW,
    COMPRESSION.PACKBITS,
    COMPRESSION.DEFLATE,
    COMPRESSION.ADOBE_DEFLATE,
    COMPRESSION.JPEG,
)
_D50_XYZ = 96.42, 100.0, 82.49
_D50 = 0.3457, 0.3585


class Tiff:
    def __init__(self, data: bytes) -> None:
        # tifffile meets a malformed tag with whichever error its arithmetic gives.
        with reporting_damage("TIFF", Exception):
            self._page = page = tifffile.TiffFile(io.BytesIO(data)).pages.first
            if page.is_dng or data[8:10] == b"CR" or (page.is_reduced and page.subifds):
                raise InputError("camera raw files are not supported; develop it to TIFF or JPEG")
            check_size(page.imagewidth, page.imagelength * max(page.samplesperpixel // 4, 1))
            check_size(page.tilewidth, page.tilelength)
            if max(np.add(page.dataoffsets, page.databytecounts)) > len(data):
                raise damaged("TIFF")
            is_lab = page.photometric == PHOTOMETRIC.CIELAB
            if not is_lab and page.sampleformat not in (SAMPLEFORMAT.UINT, SAMPLEFORMAT.IEEEFP):
                raise InputError(
                    "TIFF with signed or complex samples is not supported; save it with "
                    "unsigned integers or floats"
                )
            is_unusual = (
                is_lab
                or page.compression in _NOT_IN_VIPS
                or page.bitspersample not in (1, 2, 4, 8, 16, 32)
                or page.dtype == np.uint32
                or _has_deep_palette(page)
            )
        self._vips = None if is_unusual else VipsPicture(data, "TIFF")

    def raster(self) -> Raster:
        return self._as_tagged(self._vips.raster() if self._vips else self._unusual_raster())

    @property
    def shape(self) -> Shape:
        """Upright, if it `has_strips`."""
        return self._vips.shape if self._vips else (self._page.imagelength, self._page.imagewidth)

    @property
    def has_strips(self) -> bool:
        return self._vips is not None and self._vips.has_strips

    def strips(self) -> Iterator[tuple[Raster, tuple[int, int]]]:
        assert self._vips
        return ((self._as_tagged(raster), corner) for raster, corner in self._vips.strips())

    def cost(self) -> Cost:
        if self._vips:
            return self._vips.cost().plus(self._held_bytes())
        return Cost.whole(*self.shape[::-1], FLOAT_BYTES).plus(2 * self._page.nbytes)

    def strips_bytes(self) -> int:
        assert self._vips
        return self._vips.strips_bytes() + self._held_bytes()

    def _held_bytes(self) -> int:
        """Rows of the file's own strips or tiles, which may be as large as the picture."""
        page = self._page
        rows = page.tilelength or min(page.rowsperstrip or page.imagelength, page.imagelength)
        pixel = max(page.samplesperpixel, 4) * -(-page.bitspersample // 8)
        return 3 * rows * (page.imagewidth + page.tilewidth) * pixel

    def _as_tagged(self, raster: Raster) -> Raster:
        page = self._page
        if page.photometric == PHOTOMETRIC.MINISWHITE and raster.samples.dtype.kind == "f":
            raster = replace(raster, samples=1 - raster.samples)
        # An extra sample of no stated meaning is a saved selection or a spot colour.
        is_opaque = page.extrasamples and page.extrasamples[0] not in _ALPHAS
        return replace(raster, alpha=None) if is_opaque else raster

    def _unusual_raster(self) -> Raster:
        page = self._page
        if page.photometric == PHOTOMETRIC.PALETTE and page.colormap is not None:
            with reporting_damage("TIFF", IndexError):
                codes = page.colormap.T[self._upright(self._bands())[..., 0]]
            return Raster(codes, None, page.iccprofile)
        colours = _COLOURS.get(page.photometric)
        is_premultiplied = EXTRASAMPLE.ASSOCALPHA in page.extrasamples
        if colours is None or page.imagedepth > 1:
            raise self._unsupported()
        bands = self._upright(self._bands())
        if bands.dtype.kind == "u":
            bands = _full_scale(bands, page.bitspersample)
        if bands.shape[2] < colours or (is_premultiplied and bands.dtype.kind != "f"):
            raise self._unsupported()
        has_alpha = bands.shape[2] > colours and not is_premultiplied
        alpha = bands[..., colours : colours + 1] if has_alpha else None
        if page.photometric == PHOTOMETRIC.CIELAB:
            return Raster(_from_lab(bands[..., :3]), alpha)
        return Raster(bands[..., :colours], alpha, page.iccprofile)

    def _bands(self) -> NDArray[Any]:
        """(height, width, samples) as they are stored."""
        page = self._page
        has_type = page.dtype is not None and page.dtype != np.uint64
        if page.compression not in _KNOWN_COMPRESSIONS or not has_type:
            raise self._unsupported()
        with reporting_damage("TIFF", Exception):
            try:
                planes = page.asarray(squeeze=False, maxworkers=1)
            except (ImportError, NotImplementedError):
                raise self._unsupported() from None
            return np.concatenate(planes[:, 0], -1)

    def _upright(self, bands: NDArray[Any]) -> NDArray[Any]:
        return upright(bands, self._page.tags.valueof("Orientation", 1))

    def _unsupported(self) -> InputError:
        page = self._page
        colour, packing = (getattr(x, "name", x) for x in (page.photometric, page.compression))
        return InputError(
            f"TIFF of {page.bitspersample}-bit {colour} samples with compression {packing} is not "
            "supported; save it as uncompressed RGB of 8 or 16 bits"
        )


def _has_deep_palette(page: tifffile.TiffPage) -> bool:
    """Whether a palette holds more than 8-bit codes, however scaled. libvips would cut it to 8."""
    if page.photometric != PHOTOMETRIC.PALETTE or page.colormap is None or page.extrasamples:
        return False
    high, low = np.divmod(page.colormap, 256)
    return bool(high.any() and low.any() and (high != low).any() and page.bitspersample > 1)


def _full_scale(codes: NDArray[Any], bits: int) -> NDArray[Any]:
    """uint8 or uint16 codes from unsigned codes of any depth."""
    if bits < 8:
        return np.asarray(np.rint(codes * (255 / (2**bits - 1))), np.uint8)
    if bits > 16:
        return np.asarray(codes >> (bits - 16), np.uint16)
    return codes if bits in (8, 16) else widened(codes, bits)


def _from_lab(codes: NDArray[Any]) -> NDArray[Any]:
    """Linear sRGB from CIELAB under D50: unsigned L*, and signed a* and b*."""
    size = codes.dtype.itemsize
    lab = codes.astype(np.float32)
    if codes.dtype.kind != "f":
        lab[..., 0] = codes[..., 0].astype(f"u{size}") * (100 / (256**size - 1))
        lab[..., 1:] = codes[..., 1:].astype(f"i{size}") / 256 ** (size - 1)
    xyz = pyvips.Image.new_from_array(lab, interpretation="lab").Lab2XYZ(temp=_D50_XYZ)
    return xyz_to_srgb(np.reshape(xyz.numpy(), lab.shape) / 100, _D50)
