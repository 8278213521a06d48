"""Spectra in the formats that say what each number is: CGATS and IES TM-27."""

import re
import warnings
from pathlib import Path

import numpy as np

from lumastack_formats.colour.spectra import colour_science
from lumastack_formats.errors import InputError
from lumastack_formats.tables.cgats import PRIMARIES, keyword, patches
from lumastack_formats.tables.sheet import Sheet
from lumastack_formats.tables.spectral_columns import Curve

_BAND = r"(spec|spectral|nm|spectral_nm)_?\d{3,4}(\.\d+)?"
_MOST_SETS = 64
_MIXTURE_TOLERANCE = 0.05


def curves_in_sets(sheet: Sheet, name: str | None) -> list[Curve]:
    """A curve for each set of a CGATS file, or for a display's primaries among its patches."""
    if not (bands := sheet.headed(_BAND)):
        raise InputError(
            f"{sheet.path} is a CGATS file with no spectra: save it with spectral data"
        )
    wavelengths = _wavelengths(sheet, bands)
    norm = keyword(sheet, "SPECTRAL_NORM") or 1
    labels = sheet.headed("SAMPLE_NAME") or sheet.headed("SAMPLE_?ID")
    names = sheet.cells(labels[0]) if labels else [""] * len(sheet.rows)
    sets = list(zip(names, zip(*map(sheet.numbers, bands), strict=True), strict=True))
    measured = patches(sheet, bands)
    if name not in names and all(drive in measured for drive in PRIMARIES.values()):
        sets = [(colour, tuple(measured[drive].tolist())) for colour, drive in PRIMARIES.items()]
    curves = [Curve(label, wavelengths, [v / norm for v in values]) for label, values in sets]
    if chosen := [curve for curve in curves if curve.name == name]:
        return chosen
    # A display has three primaries, though its white may have a subpixel of its own.
    is_display = sheet.preamble.startswith(("CCSS", "CTI3"))
    if len(curves) > (3 if is_display else _MOST_SETS) or _has_mixture(curves):
        raise InputError(
            f"{sheet.path} holds {len(curves)} patches, of which some mix the others or are "
            "white: give each LED this file as its `spectrum`, and its SAMPLE_ID as its `name`"
        )
    return curves


def _wavelengths(sheet: Sheet, bands: list[int]) -> list[float]:
    """ArgyllCMS rounds the fields' names, so its keywords are the more exact."""
    named = [float(re.sub(r"^\D+", "", sheet.names[band])) for band in bands]
    first, last = (keyword(sheet, f"SPECTRAL_{end}_NM") for end in ("START", "END"))
    if first is None or last is None:
        return named
    even = np.linspace(first, last, len(bands))
    return [float(nm) for nm in even] if np.abs(even - named).max() <= 1 else named


def _has_mixture(curves: list[Curve]) -> bool:
    """Whether one is the sum of at least three others, as a display's white is."""
    energy = np.array([curve.energy for curve in curves])
    if not 3 < len(energy) < energy.shape[1] or not 0 < np.abs(energy).max() < np.inf:
        return False
    energy /= np.abs(energy).max()
    for index, one in enumerate(energy):
        others = np.delete(energy, index, axis=0).T
        shares = np.linalg.lstsq(others, one, rcond=1e-6)[0]
        miss = np.linalg.norm(others @ shares - one)
        if miss < _MIXTURE_TOLERANCE * np.linalg.norm(one) and (shares > 0.1).sum() > 2:
            return True
    return False


def read_tm27(path: Path) -> Curve:
    reader = colour_science().SpectralDistribution_IESTM2714
    try:
        with warnings.catch_warnings(action="ignore"):
            found = reader(str(path))
    except (SyntaxError, ValueError, TypeError, LookupError, AssertionError) as error:
        raise InputError(f"{path} is not a whole IES TM-27 file: {error}") from None
    if not np.isfinite([found.wavelengths, found.values]).all():
        raise InputError(f"{path} has a SpectralData element that holds no number: correct it")
    return Curve("", found.wavelengths.tolist(), found.values.tolist())
