"""Files as instruments and programs write them, through a profile that names them."""

import numpy as np
import pytest
from tests.formats.tables import exports
from tests.formats.tables.exports import BANDS, KICAD, KICAD_POS, TI3, cgats, rows

from lumastack_formats.errors import InputError
from lumastack_formats.tables.number_tables import read_array, read_table
from lumastack_formats.tables.spectra_csv import read_spectra


def samples(path, name=None):
    leds = read_spectra(path, name)
    return {led["name"]: dict(zip(*led["spectrum"].values(), strict=True)) for led in leds}


@pytest.mark.parametrize("name", exports.GREEN_LED)
def test_an_export_gives_its_spectrum_whatever_its_suffix(saved, load, name):
    saved(exports.GREEN_LED[name], name)
    red, blue = ({"xy": xy, "luminance": 1} for xy in ([0.7, 0.3], [0.15, 0.03]))
    green = load(leds=[red, {"spectrum": name, "luminance": 1}, blue]).backlight.leds[1].spectrum
    assert (green.wavelengths_nm, green.energy) == (exports.WAVELENGTHS, exports.ENERGY)


def test_digitised_curves_have_wavelengths_of_their_own(saved):
    assert samples(saved(exports.DIGITISED)) == {
        "red": {620: 0.25, 640: 0.5},
        "blue": {440: 0.1, 450: 1, 460: 0.5, 470: 0.2},
    }


def test_photons_become_watts(saved):
    (watts,) = samples(saved('"REM: LED (QNTM)"\n400 1\n800 1\n')).values()
    assert watts == pytest.approx({400: 0.2991, 800: 0.1495}, abs=1e-4)


def test_argylls_keywords_are_more_exact_than_its_fields_names(saved):
    ends = 'SPECTRAL_START_NM "380.0"\nSPECTRAL_END_NM "390.0"'
    path = saved(cgats("SPECT", "SPEC_380 SPEC_383 SPEC_387 SPEC_390", "1 2 3 4", keywords=ends))
    assert list(samples(path)[None]) == pytest.approx([380, 380 + 10 / 3, 390 - 10 / 3, 390])


def test_a_displays_white_is_not_a_fourth_led(saved):
    sets = "1 0 0 0 0 1 2", "2 0 1 2 1 0 0", "3 2 1 0 0 0 0", "4 2 2 2 1 1 2"
    path = saved(cgats("CCSS", f"SAMPLE_ID {BANDS}", *sets))
    with pytest.raises(InputError, match="some mix the others"):
        read_spectra(path)
    assert list(samples(path, "2")["2"].values()) == [0, 1, 2, 1, 0, 0]


def test_a_ti3_file_gives_its_primaries_and_its_greys(saved, load):
    assert samples(saved(TI3))["green"] == {450: 0, 530: 2, 630: 0}
    assert list(samples(saved(TI3))) == ["red", "green", "blue"]
    assert load({"curve": "table.csv"}).panel.curve == ((0, 0.125), (128, 21.5), (255, 100))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("Pixel,Counts\n0,5\n1,7\n2,6\n", "has no wavelengths"),
        (rows("{nm},{energy},{nm}.5,{energy}"), "column 3 looks like wavelengths too"),
        ("nm,480,500,520,540,560,580\nA,1,2,3,4,5,6\nB,6,5,4,3,2,1", "transpose it"),
        ("Wave;Sample;Dark\n" + rows("{nm};{energy};0.5"), "raw counts and their Dark"),
        ("nm,red,green\n" + rows("{nm},{energy},NaN"), "line 2, column 3 holds 'NaN'"),
        ("nm,red,green\n" + rows("{nm},{energy},"), "line 2, column 3 is empty"),
        (rows("{nm},{energy}") + "Peaks\n521,1.5\n", "line 7 holds 'Peaks'.*keep one table"),
        (exports.GREEN_LED["jaz.JazIrrad"] * 2, "2 blocks of spectral data"),
        (rows("{nm}nm,{energy}") * 2, "480 nm twice"),
        (exports.GREEN_LED["argyll.sp"][:-12], "cut short: it has no END_DATA"),
        (exports.GREEN_LED["lamp.spdx"][:-40], "not a whole IES TM-27 file"),
        (exports.GREEN_LED["lamp.spdx"].replace("1.25", ""), "holds no number"),
        (cgats("CTI3", "XYZ_X XYZ_Y", "1 2"), "CGATS file with no spectra"),
        ("nm,green,by\n" + rows('{nm},{energy},"'), "line 2, column 3 is empty"),
        ("400,1e999\n500,1\n", "too large"),
        (b"PK\x03\x04\x14\x00[Content_Types].xml", "an Excel workbook"),
        ("##TITLE=LED\n##XYDATA=(X++(Y..Y))\n400 1 2\n402 3 4\n", "JCAMP-DX"),
        (b"\x07\x08\x00\x00\x01", "binary"),
    ],
)
def test_spectra_in_doubt_are_refused_with_the_cause(saved, content, cause):
    with pytest.raises(InputError, match=cause):
        read_spectra(saved(content))


@pytest.mark.parametrize(
    ("delimiter", "cells", "values"),
    [
        (",", ["919", "5,833", "20,000", "37,035"], [919, 5833, 20000, 37035]),
        (",", ["37,035", "1,200.5"], [37035, 1200.5]),
        (",", ["37,035", "0,5"], [37.035, 0.5]),
        (";", ["37,035", "1,250"], [37.035, 1.25]),
        (";", ["37.035", "1.200,5"], [37035, 1200.5]),
        ("\t", ["37 035", "919"], [37035, 919]),
        (",", ["37.035", "919"], [37.035, 919]),
        (",", ["37,035", "919"], None),
        ("\t", ["37,035", "1,250"], None),
        (";", ["37.035", "919"], None),
        (";", ["37.035", "0,5"], None),
    ],
)
def test_thousands_are_told_from_decimals_or_refused(saved, delimiter, cells, values):
    path = saved("".join(f'{n}{delimiter}"{cell}"\n' for n, cell in enumerate(cells)))
    if values:
        assert [row[1] for row in read_table(path, "counts").rows] == values
    else:
        with pytest.raises(InputError, match=r"line 1, column 2 .* thousands or decimals"):
            read_table(path, "counts")


@pytest.mark.parametrize("text", [",0,1\n0,9,8\n1,7,6", ",a,b\n0,9,8\n1,7,6", "top,9,8\nlow,7,6"])
def test_a_maps_index_is_not_light(saved, text):
    assert read_array(saved(text), "map").tolist() == [[9, 8], [7, 6]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [("x,y,nits\n0,0,5\n9,0,6", "lists points"), ("0,9\n1,9\n2,8\n3,9", "seems to number")],
)
def test_a_table_that_is_no_map_is_refused(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        read_array(saved(text), "map")


@pytest.mark.parametrize(
    ("text", "pitch", "pixels"),
    [
        (KICAD, 0.5, [(16, 40), (112, 40), (16, 8)]),
        (
            KICAD.replace(",4.0", ",-4.0").replace("0,20.0", "0,-20.0"),
            0.5,
            [(16, 8), (112, 8), (16, 40)],
        ),
        (KICAD_POS, 0.635, [(24, 44), (104, 4)]),
        (
            "Designator,Mid X,Mid Y,Ref X,Ref Y,Layer\nD1,8mm,4mm,0mm,0mm,T\nD2,9mm,6mm,0mm,0mm,T",
            1,
            [(8, 44), (9, 42)],
        ),
        ("y,x\ncm,cm\n1,2\n2,5\n", 0.5, [(40, 20), (100, 40)]),
        ("row,column\n4,20\n40,100\n", None, [(20, 4), (100, 40)]),
    ],
    ids=["origin below", "origin above", "origin on the sheet", "altium", "centimetres", "rows"],
)
def test_positions_come_out_in_pixels_from_the_top_left(saved, load, text, pitch, pixels):
    saved(text)
    found = load({"pitch_mm": pitch}, positions="table.csv").backlight.positions
    np.testing.assert_allclose(found, pixels)


@pytest.mark.parametrize(
    ("text", "pitch", "cause"),
    [
        (KICAD, None, r"pick-and-place file.*panel\.pitch_mm"),
        ("x,y\n16mm,12mm\n48mm,12mm\n", None, r"in mm: give panel\.pitch_mm"),
        (KICAD, 12.7, "names no unit"),
        (KICAD + "D9,1N4148,SOD-123,1,1,0,top\n", 0.5, "several kinds of part"),
        (KICAD.replace("top", "bottom"), 0.5, "line 3 is on the board's bottom"),
        ("x,y\n0,0\n1,0.5\n", None, "within one pixel"),
        ("row,col\n0,0\n0,1\n1,0\n1,2\n", None, "counts the LEDs' rows and columns"),
        ("name,x,y\nD1,16,12\nD2,,12\nD3,16,36\n", None, "line 3, column 2 is empty"),
        ("name,x,y\nD1,?,12\nD2,48,12\nD3,16,36\n", None, "line 2, column 2 holds"),
        ("x,y\n1,200,12\n48,12\n16,36\n", None, "3 columns"),
    ],
)
def test_positions_in_doubt_are_refused_with_the_cause(saved, load, text, pitch, cause):
    saved(text)
    with pytest.raises(InputError, match=cause):
        load({"pitch_mm": pitch}, positions="table.csv")


def test_a_meters_equal_drives_are_the_code(saved, load):
    saved("R,G,B,Y,x,y\n0,0,0,0.5,0.3,0.3\n255,255,255,90,0.31,0.33\n")
    assert load({"curve": "table.csv"}).panel.curve == ((0, 0.5), (255, 90))


def test_a_curve_with_several_columns_of_light_is_refused(saved, load):
    saved("code,red,green,blue\n0,1,1,1\n255,20,70,10\n")
    with pytest.raises(InputError, match="has 4 columns"):
        load({"curve": "table.csv"})


def test_a_dim_luminance_is_told_from_chromaticity_by_its_capital(saved, load):
    saved("code,Y,x,y\n0,0.001,.31,.33\n255,0.85,.31,.33\n")
    assert load({"curve": "table.csv"}).panel.curve == ((0, 0.001), (255, 0.85))
    saved("CODE,Y,X,Y\n0,0.001,.31,.33\n255,0.85,.31,.33\n")
    with pytest.raises(InputError, match="head the luminance Lv"):
        load({"curve": "table.csv"})
