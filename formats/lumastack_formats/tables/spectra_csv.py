"""Read LED spectra as a spectrometer or a spreadsheet saved them."""

from itertools import pairwise
from pathlib import Path
from typing import Any

from lumastack_formats.errors import InputError
from lumastack_formats.tables.cgats import is_cgats, parse_cgats
from lumastack_formats.tables.number_tables import read_sheet
from lumastack_formats.tables.spectral_columns import Curve, curves_in_columns
from lumastack_formats.tables.spectral_standards import curves_in_sets, read_tm27
from lumastack_formats.tables.text import read_export

_EXPECTED = "spectra: each row is a wavelength in nm, then an energy for each LED"


def read_spectra(path: Path, name: str | None = None) -> list[dict[str, Any]]:
    """The `name` and `spectrum` of each LED in a file, or of the one with this name if any has."""
    text = read_export(path)
    if is_cgats(text):
        curves = curves_in_sets(parse_cgats(text, path), name)
    elif text.lstrip().startswith("<") and "IESTM2714" in text:
        curves = [read_tm27(path)]
    else:
        curves = curves_in_columns(read_sheet(path, _EXPECTED, named=True), name)
    return [{"name": curve.name or None, "spectrum": _spectrum(curve, path)} for curve in curves]


def _spectrum(curve: Curve, path: Path) -> dict[str, tuple[float, ...]]:
    if len(curve.wavelengths) < 2:
        raise InputError(f"{path} has a spectrum of under two samples: give it more, or remove it")
    samples = sorted(zip(curve.wavelengths, curve.energy, strict=True))
    wavelengths, energy = zip(*samples, strict=True)
    for one, following in pairwise(wavelengths):
        if one == following:
            raise InputError(f"{path} lists {one:g} nm twice: keep one row for each wavelength")
    return {"wavelengths_nm": wavelengths, "energy": energy}
