"""However a table is written, it gives the clean file's numbers or is refused."""

import random

import pytest
from tests.formats.tables.habits import written

from lumastack_formats.errors import InputError
from lumastack_formats.tables.positions import read_positions
from lumastack_formats.tables.readings import read_curve
from lumastack_formats.tables.spectra_csv import read_spectra

AXES = [
    ("x", "y"),
    ("column", "row"),
    ("X (px)", "Y (px)"),
    ("pos_x", "pos_y"),
    ("c", "r"),
    ("x0", "y0"),
    ("cx", "cy"),
    ("centroid-1", "centroid-0"),
]


def spectra(seed):
    rng = random.Random(seed)
    peaks = dict(rng.sample([("red", 630), ("green", 530), ("blue", 450)], rng.randint(1, 3)))
    top, digits = rng.choice([(1, 5), (40_000, 0), (3_000_000, 0), (5000, 2), (90, 3)])
    columns = {"wavelength": list(range(380, 781, 40))}
    for name, peak in peaks.items():
        bell = (0.5 ** ((nm - peak) / 45) ** 2 for nm in columns["wavelength"])
        columns[name] = [round(top * share, digits) for share in bell]
    forms = ["{}"] * 4 + ["{}nm", "{} nm", "Spectral Data {}[nm]", "{}nm(mW/m^2)"]
    rows = list(zip(*columns.values(), strict=True))[:: rng.choice([1, 1, -1])]

    def read(path):
        leds = read_spectra(path)
        return {
            (led["name"] or "").lower(): [*zip(*led["spectrum"].values(), strict=True)]
            for led in leds
        }

    clean = {name: [*zip(columns["wavelength"], columns[name], strict=True)] for name in peaks}
    return written(seed, list(columns), rows, key_forms=forms, spectra=True), read, clean


def counts(seed):
    """Every number is whole, or reads as well with the other meaning of its mark."""
    rng = random.Random(seed)
    peak, width, top = rng.uniform(450, 630), rng.uniform(12, 40), rng.uniform(1500, 60_000)
    floor, scale = rng.choice([(0, 1), (200, 1), (1000, 1000)])
    wavelengths = range(380, 781, rng.choice([5, 10, 20]))
    whole = [round(floor + top * 0.5 ** ((nm - peak) / width) ** 2) for nm in wavelengths]
    clean = [count / scale for count in whole]
    mark, delimiter = rng.choice(",."), rng.choice(",;\t")
    cells = (
        f"{v:,.0f}".replace(",", mark) if scale == 1 else f"{v:g}".replace(".", mark) for v in clean
    )
    text = "".join(
        f'{nm}{delimiter}"{cell}"\n' for nm, cell in zip(wavelengths, cells, strict=True)
    )
    return text.encode(), lambda path: list(read_spectra(path)[0]["spectrum"]["energy"]), clean


def positions(seed):
    rng = random.Random(seed)
    digits = rng.choice([0, 1, 3])
    clean = [[round(rng.uniform(5, 1900), digits) for _ in "xy"] for _ in range(rng.randint(3, 8))]
    names = rng.choice(AXES)
    data = written(seed, names, clean, key_forms=["{}", "{}", "{}px"], labels=True)
    return data, lambda path: read_positions(path).points.tolist(), clean


def curve(seed):
    rng = random.Random(seed)
    top, digits = rng.choice([(200, 2), (4000, 0), (4000, 1), (300, 3)])
    clean = [[code, round(2 + top * (code / 255) ** 2.2, digits)] for code in range(0, 256, 51)]
    names = rng.choice(
        [
            ["code", "nits"],
            ["code", "Y", "x", "y"],
            ["Code", "y", "X", "Y"],
            ["code", "Lv", "x", "y"],
        ]
    )
    rows = [[*row, 0.313, 0.329][: len(names)] for row in clean]
    return written(seed, names, rows, labels=True), lambda path: read_curve(path, 255), clean


@pytest.mark.parametrize("kind", [spectra, counts, positions, curve])
@pytest.mark.parametrize("count", [120, pytest.param(5000, marks=pytest.mark.slow)])
def test_a_table_gives_its_own_numbers_or_is_refused(tmp_path, kind, count):
    path, refused = tmp_path / "table.txt", 0
    for seed in range(count):
        data, read, clean = kind(seed)
        path.write_bytes(data)
        try:
            found = read(path)
        except InputError:
            refused += 1
        else:
            assert found == clean, f"seed {seed}: {data!r}"
    # A tenth of the files are damaged, and some are ambiguous.
    assert refused < count / 4
