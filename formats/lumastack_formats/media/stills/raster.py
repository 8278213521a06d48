"""A decoded picture's samples with its colour tags, and the light that they mean."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lumastack_formats.colour import srgb
from lumastack_formats.errors import InputError
from lumastack_formats.image.encoding import Encoding, over_black
from lumastack_formats.image.fit import fit_frame
from lumastack_formats.image.frame import Frame
from lumastack_formats.media import cost
from lumastack_formats.media.limits import check_size
from lumastack_formats.media.stills import icc

# Far beyond any display, and small enough that sums of its square fit a float32.
_MOST_LIGHT = 1e12
_LACKS_FEATURE = re.compile(
    r"unsupported|security limit|not (supported|configured|implemented)", re.IGNORECASE
)


@dataclass(frozen=True)
class Raster:
    samples: NDArray[Any]
    """(height, width, 1, 3 or 4) upright grey, RGB or CMYK: uint8, uint16 or linear floats."""
    alpha: NDArray[Any] | None = None
    """(height, width, 1) opacity that the samples have not been multiplied by."""
    profile: bytes | None = None
    """An ICC profile, which counts if there is no `encoding`."""
    encoding: Encoding | None = None
    width: int | None = None
    """What to resample the width to, where the pixels are not square."""

    @classmethod
    def interleaved(
        cls, bands: NDArray[Any], profile: bytes | None = None, encoding: Encoding | None = None
    ) -> "Raster":
        """From (height, width) grey, or (height, width, 1 to 4) grey or RGB and perhaps alpha."""
        bands = np.atleast_3d(bands)
        if bands.shape[2] % 2:
            return cls(bands, None, profile, encoding)
        return cls(bands[..., :-1], bands[..., -1:], profile, encoding)

    def frame(self) -> Frame:
        frame = self._from_floats() if self.samples.dtype.kind == "f" else self._from_codes()
        if self.alpha is not None:
            is_float = self.alpha.dtype.kind == "f"
            frame = over_black(frame, finite(self.alpha).clip(0, 1) if is_float else self.alpha)
        if self.width is None or self.width == self.samples.shape[1]:
            return frame
        return fit_frame(frame, (len(self.samples), self.width), "stretch")

    def cost(self, width: int, height: int) -> cost.Cost:
        """Of a picture of this size, with samples and tags like these."""
        if self.width is None or self.width == width:
            return cost.Cost.whole(width, height, self.bytes_per_pixel)
        return cost.Cost(
            self.width, height, False, cost.FLOAT_BYTES * max(width, self.width) * height
        )

    @property
    def bytes_per_pixel(self) -> int:
        """The peak of decoding a picture with samples and tags like these, and of `frame`."""
        if self.samples.dtype.kind == "f":
            return cost.FLOAT_BYTES
        if self.encoding and self.encoding.curve:
            return cost.CURVE_BYTES
        if self.alpha is not None:
            return cost.ALPHA_BYTES
        is_plain = self.samples.dtype == np.uint8 and not self._needs_profile()
        return cost.CODES_BYTES if is_plain else cost.CONVERTED_BYTES

    def _needs_profile(self) -> bool:
        return self.encoding is None and icc.needs_conversion(self.profile, self.samples.shape[2])

    def _from_codes(self) -> Frame:
        if self._needs_profile():
            return Frame(icc.convert(self.samples, self.profile))
        return (self.encoding or Encoding()).frame(_as_rgb(self.samples))

    def _from_floats(self) -> Frame:
        light = finite(self.samples)
        if self.encoding is None and self.profile:
            light = finite(icc.convert_floats(light, self.profile))
        light = _as_rgb(light)
        encoding = self.encoding or Encoding()
        luminance = light @ srgb.rgb_to_xyz(encoding.primaries)[1].astype(np.float32)
        light[luminance < 0] = 0
        return Frame(light, encoding.primaries, white_nits=encoding.white_nits)


def finite(samples: NDArray[Any]) -> NDArray[np.float32]:
    """A copy in which NaN and -inf are 0, and +inf is the largest other sample, or at least 1."""
    with np.errstate(over="ignore", invalid="ignore"):
        values = samples.astype(np.float32)
    if not (is_finite := np.isfinite(values)).all():
        peak = values.max(initial=1, where=is_finite)
        np.nan_to_num(values, copy=False, nan=0, posinf=peak, neginf=0)
    return values.clip(-_MOST_LIGHT, _MOST_LIGHT, out=values)


def widened(codes: NDArray[Any], bits: int) -> NDArray[np.uint16]:
    """16-bit codes from codes of 9 to 16 `bits`, so that full scale stays full scale."""
    wide = codes.astype(np.uint16)
    return np.asarray(wide << (16 - bits) | wide >> (2 * bits - 16), np.uint16)


def unpremultiplied(bands: NDArray[Any]) -> NDArray[Any]:
    """(height, width, colours and alpha) codes, whose colours are divided by alpha in place."""
    full = np.iinfo(bands.dtype).max
    straight = bands[..., :-1] * (np.float32(full) / np.maximum(bands[..., -1:], 1))
    bands[..., :-1] = np.minimum(straight.round(), full)
    return bands


def square_width(width: int, height: int, across: int, down: int) -> int:
    """The width in square pixels, of pixels shaped `across` by `down`. 0 means unstated."""
    if across and down:
        width = max(round(width * across / down), 1)
        check_size(width, height)
    return width


def upright(bands: NDArray[Any], orientation: int) -> NDArray[Any]:
    """A view of (height, width, ...) samples that are stored in an EXIF orientation."""
    if orientation in (5, 6, 7, 8):
        bands = bands.swapaxes(0, 1)
    rows = -1 if orientation in (3, 4, 7, 8) else 1
    return bands[::rows, :: -1 if orientation in (2, 3, 6, 7) else 1]


def damaged(kind: str) -> InputError:
    return InputError(f"it is a damaged or truncated {kind} file; copy or export it again")


def unsupported(kind: str) -> InputError:
    return InputError(f"this kind of {kind} is not supported; save it as PNG")


@contextmanager
def reporting_damage(kind: str, *errors: type[Exception]) -> Iterator[None]:
    """Turn the `errors` by which a library rejects a file into our own.

    A file is not called damaged if the library says that it lacks one of the file's features.
    """
    try:
        yield
    except InputError:
        raise
    except errors as error:
        raise (unsupported if _LACKS_FEATURE.search(str(error)) else damaged)(kind) from None


def _as_rgb(samples: NDArray[Any]) -> NDArray[Any]:
    return samples.repeat(3, 2) if samples.shape[2] == 1 else np.ascontiguousarray(samples)
