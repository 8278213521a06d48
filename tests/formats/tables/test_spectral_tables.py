"""Which of a table's numbers are spectra, and what their marks and units mean."""

import pytest
from tests.formats.tables.exports import BANDS, cgats

from lumastack_formats.errors import InputError
from lumastack_formats.tables.spectra_csv import read_spectra

NM = range(400, 701, 25)
RED, GREEN, BLUE = (
    [round(0.5 ** ((nm - peak) / 30) ** 2, 4) for nm in NM] for peak in (630, 530, 450)
)


def rows(form):
    samples = enumerate(zip(NM, RED, GREEN, BLUE, strict=True))
    return "".join(
        form.format(n=n, off=20 + 10 * n, nm=nm, g=g, rgb=f"{r},{g},{b}", total=r + g + b) + "\n"
        for n, (nm, r, g, b) in samples
    )


def energies(path):
    return [list(led["spectrum"]["energy"]) for led in read_spectra(path)]


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize(
    ("cells", "values"),
    [
        ("1 1.003 3.629 38.838 10.974 1.444 1", [1, 1.003, 3.629, 38.838, 10.974, 1.444, 1]),
        ("1,000 38,838 1,444", [1, 38.838, 1.444]),
        ("197 748 1.820 2.838 748", [197, 748, 1820, 2838, 748]),
        ("48 444 2.629 37.838 2.629 444", [48, 444, 2629, 37838, 2629, 444]),
        ("0 13 5.413 39.999 5.413 13 0", None),
    ],
)
def test_a_spectrums_shape_tells_thousands_from_decimals(saved, delimiter, cells, values):
    path = saved("".join(f'{500 + n}{delimiter}"{c}"\n' for n, c in enumerate(cells.split())))
    if values:
        assert energies(path) == [values]
    else:
        with pytest.raises(InputError, match="thousands or decimals"):
            read_spectra(path)


def test_a_wavelength_has_no_hundreds_of_thousands(saved):
    (led,) = read_spectra(saved("380,123\t0\n390,123\t444\n"))
    assert led["spectrum"]["wavelengths_nm"] == (380.123, 390.123)


@pytest.mark.parametrize(
    ("headings", "form"),
    [
        ("index,nm,r,g,b", "{n:.18e},{nm:.18e},{rgb}"),
        ("", "{n:.18e},{nm:.18e},{rgb}"),
        ("Pixel,nm,r,g,b", "{off}.0,{nm},{rgb}"),
        ("Sample #,nm,r,g,b", "{off},{nm},{rgb}"),
        ("nm,r,g,b,timestamp", "{nm},{rgb},17000{n}"),
        ("nm,r,g,b,status", "{nm},{rgb},1"),
        ("nm,r,g,b,Temp (C)", "{nm},{rgb},25.{n}"),
        ("nm,r,g,b,setting", "{nm},{rgb},20 mA drive"),
        ("nm,r,g,b,Total", "{nm},{rgb},{total}"),
        ("nm,r,time 10,Condition B,time", "{nm},{rgb},{off}"),
        ("0,1,2,3", "{nm},{rgb}"),
    ],
)
def test_other_numbers_are_not_leds(saved, headings, form):
    assert energies(saved(f"{headings}\n{rows(form)}")) == [RED, GREEN, BLUE]


@pytest.mark.parametrize("headings", ["nm,r,g,b,white", "nm,r,g,b,W", ""])
def test_a_flat_spectrum_is_an_led(saved, headings):
    assert energies(saved(headings + "\n" + rows("{nm},{rgb},1")))[3] == [1] * len(NM)


@pytest.mark.parametrize(
    "text",
    [
        "Model,OHSP350\nR1,95\nR15,90\n" + rows("{nm},{g}"),
        "nm,W\n" + rows("{nm},{g}") + "\nPeak,525\nCIE 1931,0.145\n",
        "00000,0,5.250e+002,1.827e-01,5.147e+01\n" + rows("{nm},{g}"),
        "Wave;Sample;Dark;Reference;Scope\n" + rows("{nm};{g};0.0;0.0"),
        "nm,W,Notes\n" + rows("{nm},{g},ok").replace("ok", "2", 1),
        "PPFD 12 µmol/m2/s\nnm,W\n" + rows("{nm},{g}"),
    ],
    ids=["indices above", "footer", "status line", "empty result", "remark", "a total in photons"],
)
def test_a_meters_other_figures_leave_the_spectrum_as_it_is(saved, text):
    assert energies(saved(text)) == [GREEN]


@pytest.mark.parametrize("top", ["Units: µmol m-2 s-1 nm-1\nnm,flux", "nm,flux (photons/s/nm)"])
def test_photons_are_known_by_title_or_heading(saved, top):
    assert energies(saved(f"{top}\n400,1\n800,1\n")) == [pytest.approx([0.2991, 0.1495], abs=1e-4)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("nm,r,g,b,operator\n" + rows("{nm},{rgb},7"), "column 5, 'operator', is constant"),
        ("nm,r,g,b,mix\n" + rows("{nm},{rgb},{total}"), "column 5 is the sum of the others"),
        (rows("{nm},{g}") + "\n1,0.5\n2,0.6\n", "line 15 would be a sample at 1 nm"),
        (rows("{nm},{g}") + "\n531,0.5\n", "line 15 would be a sample at 531 nm"),
        (rows("{n},{nm},{g}")[1:], "numbers for headings"),
        ("nm,counts\n" + rows("{nm},1,200"), "as if 1,200 were one number"),
        ("nm,counts,notes\n400,5,ok\n500,1,200\n600,7,\n", "line 3, column 3 .* comma had split"),
        (rows("{nm},{g}").replace("400", "x400"), "line 1, column 1 holds 'x400'"),
        (
            cgats("CCSS", BANDS, "0 0 0 0 1 2", "0 1 2 1 0 0", "2 1 0 0 0 0", "1 5 1 5 1 1"),
            "4 patches, of which some mix the others or are white",
        ),
    ],
)
def test_numbers_in_doubt_are_refused_with_the_cause(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        read_spectra(saved(text))


def test_spectra_with_no_headings_cannot_be_chosen_by_name(saved, load):
    saved(rows("{nm},{rgb}"))
    with pytest.raises(InputError, match="3 spectra, not all with headings"):
        load(leds=[{"spectrum": "table.csv"}])
