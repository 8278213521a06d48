"""From spectra to colour, by the CIE 1931 2° observer.

The CIE's tables come from colour-science, which is slow to import and which a display host lacks:
it is imported only when a spectrum is first turned into a colour.
"""

import warnings
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lumastack_formats.errors import InputError, unknown

VISIBLE_NM = np.arange(360.0, 831.0)
"""The wavelengths at which the observer is tabulated."""


def check_wavelengths(wavelengths: Sequence[float]) -> None:
    if len(wavelengths) < 2 or not np.isfinite(wavelengths).all() or min(np.diff(wavelengths)) <= 0:
        raise InputError("wavelengths are two or more numbers in rising order")
    if wavelengths[-1] <= VISIBLE_NM[0] or wavelengths[0] >= VISIBLE_NM[-1]:
        raise InputError(
            f"wavelengths of {wavelengths[0]:g} to {wavelengths[-1]:g} hold no visible light: "
            "give them in nanometres"
        )


def emission_xyz(
    wavelengths: Sequence[float],
    energy: Sequence[float],
    through: tuple[Sequence[float], Sequence[float]] | None = None,
) -> NDArray[np.float64]:
    """(3,) CIE XYZ of a source that is linear between its samples and dark beyond them.

    It may be seen `through` a filter's wavelengths and transmission, which is level beyond them.
    """
    # Sampled at both sets of wavelengths, so that a line narrower than 1 nm is not missed.
    first, last = max(wavelengths[0], VISIBLE_NM[0]), min(wavelengths[-1], VISIBLE_NM[-1])
    grid = np.unique(np.clip(np.concatenate([VISIBLE_NM, wavelengths]), first, last))
    matching = np.stack([np.interp(grid, VISIBLE_NM, curve) for curve in _observer()])
    light = np.interp(grid, wavelengths, energy) * (np.interp(grid, *through) if through else 1)
    return np.asarray(np.trapezoid(matching * light, grid))


def bands_to_xyz(wavelengths: Sequence[float], lighting: str | None) -> NDArray[np.float64]:
    """(3, bands) matrix to CIE XYZ, in which a spectrum of 1 throughout has luminance 1.

    The bands are reflectance under the CIE illuminant `lighting`, or radiance if that is None.
    A spectrum is linear between its bands and level beyond them.
    """
    seen = _observer() if lighting is None else _observer() * illuminant(lighting)
    hats = np.stack([np.interp(VISIBLE_NM, wavelengths, row) for row in np.eye(len(wavelengths))])
    return np.asarray(seen @ hats.T / seen[1].sum())


def illuminant(name: str) -> NDArray[np.float64]:
    """The relative energy of a standard illuminant at `VISIBLE_NM`."""
    known = colour_science().SDS_ILLUMINANTS
    if name not in list(known):
        raise InputError(unknown("illuminant", name, known))
    return np.asarray(np.interp(VISIBLE_NM, known[name].wavelengths, known[name].values))


@cache
def _observer() -> NDArray[np.float64]:
    """(3, wavelengths) colour-matching functions."""
    return np.asarray(colour_science().MSDS_CMFS["CIE 1931 2 Degree Standard Observer"].values.T)


@cache
def colour_science() -> Any:
    # Importing it changes how NumPy prints and which warnings show, for the whole process.
    with np.printoptions(), warnings.catch_warnings(action="ignore"):
        import colour

    return colour
