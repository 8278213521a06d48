"""A picture to be shown, with what is needed to know its colours."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lumastack_formats.arguments import expect_number
from lumastack_formats.colour import spectra, srgb
from lumastack_formats.errors import InputError, expect

_MOST_NITS = 1e8


@dataclass(frozen=True, eq=False)
class Frame:
    """One picture, or one frame of a video."""

    pixels: NDArray[Any]
    """(height, width, 3): uint8 or uint16 codes on the sRGB curve, or float32 linear light.

    With `wavelengths` it is (height, width, bands) and linear; integers count up to full scale.
    """
    primaries: srgb.Primaries = srgb.PRIMARIES
    """CIE xy of red, green and blue. White is D65."""
    time: float | None = None
    """Seconds from the start of the video."""
    white_nits: float | None = None
    """Luminance in cd/m² of a pixel that is 1 throughout. None means the display's white."""
    wavelengths: Sequence[float] | None = None
    """Of each band of a spectral picture, in nm and in rising order."""
    illuminant: str | None = None
    """The CIE illuminant, such as "D65", on bands of reflectance. None means they are radiance."""

    def __post_init__(self) -> None:
        expect(self.illuminant, str | None, "illuminant", "a name such as 'D65'")
        if self.wavelengths is None:
            if self.illuminant is not None:
                raise InputError("an illuminant lights a spectral frame: give its wavelengths too")
            object.__setattr__(self, "pixels", _checked_pixels(self.pixels))
        else:
            wavelengths = _checked_wavelengths(self.wavelengths)
            object.__setattr__(self, "wavelengths", wavelengths)
            object.__setattr__(self, "pixels", _checked_cube(self.pixels, len(wavelengths)))
            if self.illuminant is not None:
                spectra.illuminant(self.illuminant)
        if (nits := self.white_nits) is not None:
            if not (isinstance(nits, Real) and 0 < float(nits) <= _MOST_NITS):
                raise InputError(f"white_nits is a positive luminance in cd/m², not {nits!r:.40}")
            object.__setattr__(self, "white_nits", float(nits))
        object.__setattr__(self, "primaries", _checked_primaries(self.primaries))
        expect_number(self.time, "time", "a number of seconds")
        if self.time is not None and not math.isfinite(self.time):
            raise InputError(f"a frame's time is a finite number of seconds, not {self.time}")

    @property
    def is_srgb8(self) -> bool:
        """Whether the pixels are plain 8-bit sRGB, which the solvers read fastest."""
        return self.pixels.dtype == np.uint8 and self.primaries == srgb.PRIMARIES

    def linear(self) -> NDArray[np.float32]:
        """(height, width, 3) linear sRGB light; a colour outside that gamut has a negative part."""
        if self.wavelengths is not None:
            to_xyz = spectra.bands_to_xyz(self.wavelengths, self.illuminant)
            weights = np.linalg.solve(srgb.rgb_to_xyz(), to_xyz).astype(np.float32)
            return np.asarray(self.pixels @ weights.T)
        light = self.pixels if self.pixels.dtype.kind == "f" else srgb.decode(self.pixels)
        if self.primaries == srgb.PRIMARIES:
            return light
        to_srgb = np.linalg.solve(srgb.rgb_to_xyz(), srgb.rgb_to_xyz(self.primaries))
        return light @ to_srgb.T.astype(np.float32)

    def as_rgb(self) -> "Frame":
        """The frame in three channels: a spectral one becomes the colours that an eye sees."""
        if self.wavelengths is None:
            return self
        return Frame(self.linear(), time=self.time, white_nits=self.white_nits)


def _checked_wavelengths(value: Sequence[float]) -> tuple[float, ...]:
    try:
        wavelengths = tuple(map(float, value))
    except (TypeError, ValueError):
        raise InputError(f"wavelengths are a list of numbers in nm, not {value!r:.60}") from None
    spectra.check_wavelengths(wavelengths)
    return wavelengths


def _checked_cube(value: object, bands: int) -> NDArray[np.float32]:
    samples = _checked_pixels(value, bands)
    if samples.dtype.kind == "f":
        return samples
    return samples.astype(np.float32) / np.float32(np.iinfo(samples.dtype).max)


def _checked_pixels(value: object, channels: int = 3) -> NDArray[Any]:
    try:
        pixels = np.asarray(value)
    except ValueError:
        raise InputError("a frame's rows are not all of one length") from None
    if pixels.ndim == 0:
        expect(value, np.ndarray, "pixels", f"a (height, width, {channels}) array")
    if pixels.ndim != 3 or pixels.shape[2] != channels or pixels.size == 0:
        raise InputError(f"a frame has shape (height, width, {channels}), not {pixels.shape}")
    if pixels.dtype.kind == "f":
        with np.errstate(over="ignore"):
            light = pixels.astype(np.float32, copy=False)
        if not np.isfinite(light).all():
            raise InputError("a frame holds NaN or infinite values: replace them with numbers")
        return light
    if pixels.dtype.kind == "u" and pixels.dtype.itemsize <= 2:
        return pixels.astype(pixels.dtype.newbyteorder("="), copy=False)
    if pixels.dtype.kind not in "iu":
        raise InputError(f"a frame holds integer sRGB codes or float light, not {pixels.dtype}")
    if pixels.min() < 0 or pixels.max() > 255:
        raise InputError(
            f"a frame of {pixels.dtype} holds codes from 0 to 255: use uint16 for 16-bit codes"
        )
    return pixels.astype(np.uint8)


def _checked_primaries(value: srgb.Primaries) -> srgb.Primaries:
    if value is srgb.PRIMARIES:
        return srgb.PRIMARIES
    try:
        red, green, blue = ((float(x), float(y)) for x, y in value)
        if abs(np.linalg.det(srgb.rgb_to_xyz((red, green, blue)))) > 1e-6:
            return red, green, blue
    except (TypeError, ValueError):
        pass
    raise InputError(f"primaries are three (x, y) pairs that span a gamut, not {value!r:.80}")
