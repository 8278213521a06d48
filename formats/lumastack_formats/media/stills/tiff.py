"""A TIFF's first page. libvips decodes the usual kinds, and tifffile or Pillow the others."""

import io
import logging
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import tifffile
from numpy.typing import NDArray
from PIL import Image
from PIL.TiffImagePlugin import TiffImageFile
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, PLANARCONFIG, SAMPLEFORMAT

from lumastack_formats.errors import InputError
from lumastack_formats.image.fit import Shape
from lumastack_formats.image.ycbcr import rgb_matrix
from lumastack_formats.media.cost import FLOAT_BYTES, Cost
from lumastack_formats.media.limits import check_size
from lumastack_formats.media.stills import pillow
from lumastack_formats.media.stills.colour_tags import lab_to_srgb
from lumastack_formats.media.stills.raster import (
    Raster,
    damaged,
    reporting_damage,
    unpremultiplied,
    upright,
    widened,
)
from lumastack_formats.media.stills.tiff_channels import refuse_channels
from lumastack_formats.media.stills.vips import VipsPicture

# Damage is reported once, as an error.
logging.getLogger("tifffile").addHandler(logging.NullHandler())

_ALPHAS = EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA
_COLOURS: dict[int, int] = {
    PHOTOMETRIC.MINISWHITE: 1,
    PHOTOMETRIC.MINISBLACK: 1,
    PHOTOMETRIC.RGB: 3,
    PHOTOMETRIC.CIELAB: 3,
    PHOTOMETRIC.SEPARATED: 4,
}
_NOT_IN_VIPS = COMPRESSION.LZMA, COMPRESSION.ZSTD
_LOSSLESS = (
    *_NOT_IN_VIPS,
    COMPRESSION.NONE,
    COMPRESSION.LZW,
    COMPRESSION.PACKBITS,
    COMPRESSION.DEFLATE,
    COMPRESSION.ADOBE_DEFLATE,
)
_LARGE_STRIP_BYTES = 1 << 24
_FAX = COMPRESSION.CCITTRLE, COMPRESSION.CCITTFAX3, COMPRESSION.CCITTFAX4


class Tiff:
    def __init__(self, data: bytes) -> None:
        self._data = data
        # tifffile meets a malformed tag with whichever error its arithmetic gives.
        with reporting_damage("TIFF", Exception):
            file = tifffile.TiffFile(io.BytesIO(data))
            self._page = page = file.pages.first
            if page.is_dng or data[8:10] == b"CR" or (page.is_reduced and page.subifds):
                raise InputError("camera raw files are not supported; develop it to TIFF or JPEG")
            check_size(page.imagewidth, page.imagelength * max(page.samplesperpixel // 4, 1))
            check_size(page.tilewidth, page.tilelength)
            refuse_channels(file)
            overshoot = max(np.add(page.dataoffsets, page.databytecounts)) - len(data)
            if overshoot > 0 and not _may_be_overstated(page, data, overshoot):
                raise damaged("TIFF")
            is_lab = page.photometric == PHOTOMETRIC.CIELAB
            if not is_lab and page.sampleformat not in (SAMPLEFORMAT.UINT, SAMPLEFORMAT.IEEEFP):
                raise InputError(
                    "TIFF with signed or complex samples is not supported; save it with "
                    "unsigned integers or floats"
                )
            is_tagged = "PhotometricInterpretation" in page.tags
            self._photometric = page.photometric if is_tagged else _implied_photometric(page)
            self._needs_pillow = page.compression == COMPRESSION.OJPEG or (
                not is_tagged and page.compression in _FAX
            )
            is_unusual = (
                is_lab
                or _is_plain_ycbcr(page)
                or self._needs_pillow
                or not is_tagged
                or (overshoot > 0 and page.compression != COMPRESSION.NONE)
                or (
                    page.is_tiled
                    and page.planarconfig == PLANARCONFIG.SEPARATE
                    and page.samplesperpixel > 1
                )
                or page.compression in _NOT_IN_VIPS
                or page.bitspersample not in (1, 2, 4, 8, 16, 32)
                or page.dtype == np.uint32
                or _has_deep_palette(page)
            )
            # libvips has a limit of its own on a strip, which a whole picture in one may pass.
            options = {"unlimited": True} if self._held_bytes() > _LARGE_STRIP_BYTES else {}
        self._vips = None if is_unusual else VipsPicture(data, "TIFF", **options)

    def raster(self) -> Raster:
        if self._needs_pillow:
            with reporting_damage("TIFF", *pillow.ERRORS, Image.DecompressionBombError):
                return pillow.raster_of(TiffImageFile(io.BytesIO(self._data)))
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
        if self._photometric == PHOTOMETRIC.MINISWHITE and raster.samples.dtype.kind == "f":
            raster = replace(raster, samples=1 - raster.samples)
        # An extra sample of no stated meaning is a saved selection or a spot colour.
        is_opaque = page.extrasamples and page.extrasamples[0] not in _ALPHAS
        return replace(raster, alpha=None) if is_opaque else raster

    def _unusual_raster(self) -> Raster:
        page = self._page
        if self._photometric == PHOTOMETRIC.PALETTE and page.colormap is not None:
            # Old programs fill a palette with 8-bit codes.
            palette = page.colormap.T if page.colormap.max() > 255 else page.colormap.T * 257
            with reporting_damage("TIFF", IndexError):
                codes = palette[self._upright(self._bands())[..., 0]]
            return Raster(codes, None, page.iccprofile)
        colours = _COLOURS.get(self._photometric)
        if page.compression == COMPRESSION.JPEG and self._photometric == PHOTOMETRIC.YCBCR:
            colours = 3 if page.planarconfig == PLANARCONFIG.CONTIG else None  # decoded to RGB
        if _is_plain_ycbcr(page):
            colours = 3
        if colours is None or page.imagedepth > 1:
            raise self._unsupported()
        bands = self._upright(self._bands())[..., : colours + 1]
        if bands.dtype.kind in "ub":
            bands = _full_scale(bands, page.bitspersample)
        is_float, is_lab = bands.dtype.kind == "f", self._photometric == PHOTOMETRIC.CIELAB
        is_premultiplied = EXTRASAMPLE.ASSOCALPHA in page.extrasamples[:1]
        if bands.shape[2] < colours or (is_float and colours == 4):
            raise self._unsupported()
        if is_premultiplied and not is_float:
            if is_lab or bands.shape[2] == colours:
                raise self._unsupported()
            bands = unpremultiplied(bands)
        has_alpha = bands.shape[2] > colours and not (is_premultiplied and is_float)
        samples, alpha = bands[..., :colours], bands[..., colours:] if has_alpha else None
        if _is_plain_ycbcr(page):
            samples = _ycbcr_to_rgb(samples, page)
        if is_lab:
            return Raster(lab_to_srgb(samples), alpha)
        is_negative = self._photometric == PHOTOMETRIC.MINISWHITE and not is_float
        return Raster(~samples if is_negative else samples, alpha, page.iccprofile)

    def _bands(self) -> NDArray[Any]:
        """(height, width, samples) as they are stored."""
        page = self._page
        has_type = page.dtype is not None and page.dtype != np.uint64
        if page.compression not in (*_LOSSLESS, COMPRESSION.JPEG) or not has_type:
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


def _is_plain_ycbcr(page: tifffile.TiffPage) -> bool:
    """Without subsampling or JPEG, libvips would take the samples for RGB."""
    is_whole = tuple(page.subsampling or ()) == (1, 1) and page.compression in _LOSSLESS
    return page.photometric == PHOTOMETRIC.YCBCR and is_whole and page.bitspersample in (8, 16)


def _ycbcr_to_rgb(samples: NDArray[Any], page: tifffile.TiffPage) -> NDArray[Any]:
    """By section 21 of TIFF 6.0, whose tags are fractions."""

    def tagged(name: str, default: list[float]) -> NDArray[Any]:
        parts = np.array(page.tags.valueof(name, ()), float)
        is_sound = len(parts) == 2 * len(default) and parts[1::2].all()
        return parts[::2] / parts[1::2] if is_sound else np.array(default)

    top = np.iinfo(samples.dtype).max
    middle = (top + 1) // 2
    levels = tagged("ReferenceBlackWhite", [0, top, middle, top, middle, top])
    red, _, blue = tagged("YCbCrCoefficients", [0.299, 0.587, 0.114])
    if not (min(red, blue, 1 - red - blue) > 0 and (levels[1::2] > levels[::2]).all()):
        raise damaged("TIFF")
    gains = (top, middle - 1, middle - 1) / (levels[1::2] - levels[::2])
    matrix = top * rgb_matrix((red, blue), page.bitspersample, is_full_range=True)[:, :3] * gains
    codes = (samples - levels[::2].astype(np.float32)) @ matrix.T.astype(np.float32)
    return np.asarray(np.rint(codes).clip(0, top), samples.dtype)


def _may_be_overstated(page: tifffile.TiffPage, data: bytes, overshoot: int) -> bool:
    """Old programs guess a strip's length. Only a lossless strip shows for itself if it is cut."""
    lacks_last_code = page.compression == COMPRESSION.LZW and overshoot <= 4  # which can pass
    if page.is_tiled or page.compression not in _LOSSLESS or lacks_last_code:
        return False
    needed = 1
    if page.compression == COMPRESSION.NONE and len(page.dataoffsets) == 1:
        row_bits = page.imagewidth * page.samplesperpixel * page.bitspersample
        needed = page.imagelength * row_bits // (32 if page.is_subsampled else 8)
    elif page.compression != COMPRESSION.NONE and not page.is_subsampled:
        return _last_strip_is_whole(page, data)
    return max(page.dataoffsets) + needed <= len(data)


def _last_strip_is_whole(page: tifffile.TiffPage, data: bytes) -> bool:
    """Newer releases of tifffile would pad it with zeros."""
    planes = page.samplesperpixel if page.planarconfig == PLANARCONFIG.SEPARATE else 1
    row_bytes = -(-page.imagewidth * page.samplesperpixel // planes * page.bitspersample // 8)
    each = page.rowsperstrip or page.imagelength
    strip = int(np.argmax(page.dataoffsets)) % -(-page.imagelength // each)
    needed = row_bytes * min(each, page.imagelength - strip * each)
    decompress = tifffile.TIFF.DECOMPRESSORS[page.compression]
    return len(decompress(data[max(page.dataoffsets) :], out=row_bytes * each)) >= needed


def _implied_photometric(page: tifffile.TiffPage) -> int:
    """For a file that lacks the tag."""
    if page.samplesperpixel - len(page.extrasamples) == 3:
        is_jpeg = page.compression in (COMPRESSION.JPEG, COMPRESSION.OJPEG)
        return PHOTOMETRIC.YCBCR if is_jpeg else PHOTOMETRIC.RGB
    if page.colormap is not None:
        return PHOTOMETRIC.PALETTE
    if page.compression in _FAX:
        return PHOTOMETRIC.MINISWHITE
    if page.sampleformat == SAMPLEFORMAT.IEEEFP or page.compression == COMPRESSION.OJPEG:
        return PHOTOMETRIC.MINISBLACK
    raise InputError(
        "it is a TIFF with no PhotometricInterpretation, so 0 may be black or white; save it again"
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
