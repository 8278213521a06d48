"""Read LED spectra as a spectrometer or a spreadsheet saved them."""

from itertools import pairwise
from pathlib import Path
from typing import Any

from lumastack_formats.errors import InputError
from lumastack_formats.tables.number_tables import read_table


def read_spectra(path: Path) -> list[dict[str, Any]]:
    """The `name` and `spectrum` of an LED for each column after the first, the wavelength in nm."""
    table = read_table(
        path, "spectra: each row is a wavelength in nm, then an energy for each LED", named=True
    )
    table = table.starting_with(r"(wavelengths?|lambda|λ|nm)([\W_].*)?")
    wavelengths, *columns = zip(*sorted(table.rows), strict=True)
    if len(set(wavelengths)) < len(wavelengths):
        twice = next(a for a, b in pairwise(wavelengths) if a == b)
        raise InputError(f"{path} lists {twice:g} nm twice: keep one row for each wavelength")
    return [
        {"name": name or None, "spectrum": {"wavelengths_nm": wavelengths, "energy": energy}}
        for name, energy in zip(table.names[1:], columns, strict=True)
    ]
