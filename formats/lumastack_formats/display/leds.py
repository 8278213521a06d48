"""LED colours as they were measured, and the balance that makes them white together."""

from collections.abc import Sequence
from pathlib import PurePath
from typing import Self, TypeGuard

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, field_validator, model_validator

from lumastack_formats.colour import spectra, srgb
from lumastack_formats.errors import InputError
from lumastack_formats.validation import StrictModel

_WHITE_XY = srgb.WHITE_XYZ[:2] / srgb.WHITE_XYZ.sum()
_WHITE_TOLERANCE = 5e-4
_BALANCING_STEPS = 100
_WHITISH = 0.17  # the distance in xy from D65 to a warm white LED of about 2500 K


def is_absent(value: object) -> bool:
    """An optional key with no value is left out of a stored profile."""
    return value is None


def names_spectra(value: object) -> TypeGuard[str]:
    """Whether a profile's value is the name of a file of spectra."""
    return isinstance(value, str) and value.isprintable() and bool(PurePath(value).suffix)


def refuse_file(value: object) -> None:
    if names_spectra(value):
        raise ValueError(
            "only a profile file on your own machine can name a file of spectra; "
            "`lumastack displays PROFILE` prints it with the spectra inside"
        )


class Spectrum(StrictModel):
    """Light that is linear between its samples and dark beyond them."""

    wavelengths_nm: tuple[float, ...] = Field(max_length=20_000)
    energy: tuple[float, ...] = Field(max_length=20_000)
    """Spectral power at each wavelength, in any unit."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        spectra.check_wavelengths(self.wavelengths_nm)
        if len(self.energy) != len(self.wavelengths_nm):
            raise ValueError(
                f"give one energy for each of the {len(self.wavelengths_nm)} wavelengths, "
                f"not {len(self.energy)}"
            )
        return self


class FilterSpectrum(StrictModel):
    """A colour filter, whose transmission is linear between its samples and level beyond them."""

    name: str | None = Field(default=None, max_length=200, exclude_if=is_absent)
    wavelengths_nm: tuple[float, ...] = Field(max_length=20_000)
    transmission: tuple[float, ...] = Field(max_length=20_000)
    """At each wavelength, in any unit that all the filters share."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        spectra.check_wavelengths(self.wavelengths_nm)
        if len(self.transmission) != len(self.wavelengths_nm):
            raise ValueError(
                f"give one transmission for each of the {len(self.wavelengths_nm)} wavelengths, "
                f"not {len(self.transmission)}"
            )
        if not max(self.transmission) > 20 * max(-min(self.transmission), 0):
            raise ValueError("a filter's transmission is not negative, and not 0 throughout")
        return self


class Led(StrictModel):
    """One colour of LED, given by `xy`, by `spectrum`, or by `peak_nm` with `width_nm`."""

    name: str | None = Field(default=None, max_length=200, exclude_if=is_absent)
    xy: tuple[float, float] | None = Field(default=None, exclude_if=is_absent)
    """CIE 1931 chromaticity."""
    spectrum: Spectrum | None = Field(default=None, exclude_if=is_absent)
    peak_nm: float | None = Field(default=None, ge=360, le=830, exclude_if=is_absent)
    """The centre of a modelled, Gaussian spectrum."""
    width_nm: float | None = Field(default=None, ge=1, le=400, exclude_if=is_absent)
    """Its full width at half maximum."""
    luminance: float | None = Field(default=None, ge=1e-9, le=1e9, exclude_if=is_absent)
    """At full drive, in any unit that all the colours share."""

    @field_validator("spectrum", mode="before")
    @classmethod
    def _is_inline(cls, value: object) -> object:
        refuse_file(value)
        return value

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(self.form) != 1 or (self.peak_nm is None) != (self.width_nm is None):
            raise ValueError("give an LED one of xy, spectrum, or peak_nm with width_nm")
        if self.xy and not (self.xy[0] >= 0 and self.xy[1] >= 1e-3 and sum(self.xy) <= 1.001):
            raise ValueError(
                f"xy {list(self.xy)} is no colour: x and y are over 0 and sum to 1 at most"
            )
        return self

    @property
    def form(self) -> tuple[bool, ...]:
        """Which of the three forms describes this LED."""
        return tuple(way is not None for way in (self.xy, self.spectrum, self.peak_nm))

    def emission(self) -> tuple[Sequence[float], Sequence[float]]:
        """Wavelengths in nm and the energy at each, for an LED that is not given by `xy`."""
        if self.spectrum:
            return self.spectrum.wavelengths_nm, self.spectrum.energy
        assert self.peak_nm and self.width_nm  # noqa: PT018
        energy = 0.5 ** ((2 * (spectra.VISIBLE_NM - self.peak_nm) / self.width_nm) ** 2)
        return spectra.VISIBLE_NM.tolist(), energy.tolist()

    def xyz(self) -> NDArray[np.float64]:
        """(3,) CIE XYZ at full drive, before balancing."""
        if self.xy:
            colour = np.array([*self.xy, 1 - sum(self.xy)])
        else:
            colour = spectra.emission_xyz(*self.emission())
        if not (0 < colour[1] < np.inf and 0 < colour.sum() < np.inf):
            raise InputError(
                f"the LED {self.name or 'spectrum'!r} gives no visible light: leave it out"
            )
        return colour if self.luminance is None else colour * (self.luminance / colour[1])


def check_comparable(leds: Sequence[Led]) -> None:
    """Check that the colours' luminances are all given on one scale."""
    rated = [led.luminance is not None for led in leds]
    if not all(rated) and (any(rated) or len({led.form for led in leds}) > 1):
        raise ValueError("give every LED a luminance, or give none and describe all in one way")


def white_balance(colours: NDArray[np.float64]) -> NDArray[np.float64]:
    """(n,) gains with which (3, n) CIE XYZ colours add up to D65 of luminance 1.

    Over three colours can do that in many ways. This one changes their shares of X + Y + Z least,
    in relative entropy, and so turns none off: each share is multiplied by exp(tilt . xy), and
    Newton's method finds the tilt. White LEDs that cannot make D65 keep their own white.
    """
    strength = colours.sum(axis=0)
    offsets = colours[:2] / strength - _WHITE_XY[:, None]
    exponent = np.log(strength)
    for _ in range(_BALANCING_STEPS):
        shares = np.exp(exponent - exponent.max())
        shares /= shares.sum()
        miss = offsets @ shares
        centred = offsets - miss[:, None]
        tilt = np.linalg.lstsq((centred * shares) @ centred.T, miss, rcond=1e-12)[0]
        step = tilt @ centred
        exponent -= step / max(np.abs(step).max(), 1)
    if not np.hypot(*miss) <= _WHITE_TOLERANCE:
        if np.hypot(*offsets).max() <= _WHITISH:
            return np.full(len(strength), 1 / colours[1].sum())
        places = ", ".join(f"({x:.3f}, {y:.3f})" for x, y in (colours[:2] / strength).T[:8])
        raise InputError(
            f"the LEDs cannot make white: their chromaticities {places} do not surround D65 "
            "(0.313, 0.329); add the missing colour"
        )
    return np.asarray(shares / strength * srgb.WHITE_XYZ.sum())
