"""The keys that give a display's colours, against closed forms and colour-science."""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest

from lumastack_formats.colour import srgb
from lumastack_formats.display.loading import load_display, parse_display
from lumastack_formats.errors import InputError

with warnings.catch_warnings():
    warnings.simplefilter("ignore")
    import colour

LEDS = [{"peak_nm": peak, "width_nm": 25} for peak in (630, 530, 455)]
NM = [400, 500, 600, 700]
BANDS = {"red": [0, 0.02, 0.8, 0.9], "green": [0.02, 0.8, 0.3, 0], "blue": [0.9, 0.4, 0.02, 0]}
FILTERS = [{"name": n, "wavelengths_nm": NM, "transmission": t} for n, t in BANDS.items()]
CSV = "nm,red,green,blue\n400,0,0.02,0.9\n500,0.02,0.8,0.4\n600,0.8,0.3,0.02\n700,0.9,0,0\n"
READINGS = [[[41, 21, 2], [36, 72, 12], [18, 7, 95]]]


def keys(leds="white", readings=None, flash=None, **panel):
    return {
        "field_rate_hz": 100,
        "readings_xyz": readings,
        "panel": {"width": 8, "height": 8, "filters": "rgb", **panel},
        "backlight": {
            "columns": 1,
            "rows": 1,
            "leds": leds,
            "spread": {"kind": "uniform"},
            "flash": flash,
        },
    }


def xyz_of(display):
    return display.colours() @ srgb.rgb_to_xyz().T


def test_ideal_filters_pass_one_primary_each():
    np.testing.assert_allclose(parse_display(keys()).colours()[0], np.eye(3), atol=1e-9)


@pytest.mark.parametrize("unit", [0.01, 1, 40])
def test_readings_in_any_unit_sum_to_a_luminance_of_1(unit):
    display = parse_display(keys(readings=(unit * np.array(READINGS)).tolist()))
    np.testing.assert_allclose(xyz_of(display), np.array(READINGS) / 100, atol=1e-9)


@pytest.mark.parametrize(
    ("name", "space"),
    [("display-p3", "Display P3"), ("bt2020", "ITU-R BT.2020"), ("adobe-rgb", "Adobe RGB (1998)")],
)
def test_primaries_give_the_published_matrix(name, space):
    published = colour.RGB_COLOURSPACES[space]
    for primaries in (name, published.primaries.tolist()):
        display = parse_display(keys(primaries=primaries))
        np.testing.assert_allclose(xyz_of(display)[0].T, published.matrix_RGB_to_XYZ, atol=5e-4)
        assert display.white_level() == 1


def test_filter_spectra_give_the_integral_of_led_filter_and_observer():
    observer = colour.MSDS_CMFS["CIE 1931 2 Degree Standard Observer"]
    nm = observer.wavelengths
    energy = [0.5 ** ((2 * (nm - led["peak_nm"]) / led["width_nm"]) ** 2) for led in LEDS]
    passed = [np.interp(nm, NM, band) for band in BANDS.values()]
    expected = np.einsum("cw,kw,wx->ckx", energy, passed, observer.values)
    gains = np.linalg.solve(expected.sum(axis=1).T, srgb.WHITE_XYZ)
    display = parse_display(keys(LEDS, filter_spectra=FILTERS))
    np.testing.assert_allclose(xyz_of(display), expected * gains[:, None, None], atol=1e-3)
    np.testing.assert_allclose(display.trim(), gains / gains.max(), rtol=2e-3)


@pytest.mark.parametrize("text", [CSV, CSV.replace(",", ";").replace(".", ",")])
def test_a_file_of_filter_spectra_is_copied_into_the_profile(tmp_path, text):
    (tmp_path / "filters.csv").write_text(text)
    (tmp_path / "rig.json").write_text(json.dumps(keys(LEDS, filter_spectra="filters.csv")))
    assert load_display(tmp_path / "rig.json") == parse_display(keys(LEDS, filter_spectra=FILTERS))


@pytest.mark.parametrize(
    ("headings", "order"),
    [("Blue %,Red %,Green %", "brg"), ("T_b,T_r,T_g", "brg"), ("one,two,three", "rgb")],
)
def test_headings_that_name_the_filters_decide_their_order(tmp_path, headings, order):
    bands = {name[0]: band for name, band in BANDS.items()}
    rows = [",".join(map(str, row)) for row in zip(NM, *map(bands.get, order), strict=True)]
    (tmp_path / "filters.csv").write_text("\n".join([f"nm,{headings}", *rows]))
    (tmp_path / "rig.json").write_text(json.dumps(keys(LEDS, filter_spectra="filters.csv")))
    filters = load_display(tmp_path / "rig.json").panel.filter_spectra
    assert [list(each.transmission) for each in filters] == list(BANDS.values())


def test_a_warm_white_is_kept_and_its_weakest_channel_limits_d65():
    display = parse_display(keys([{"xy": [0.38, 0.38]}]))
    white = colour.XYZ_to_sRGB(colour.xy_to_XYZ([0.38, 0.38]), apply_cctf_encoding=False)
    np.testing.assert_allclose(display.led_light()[:, 0], white, atol=1e-3)
    assert display.white_level() == pytest.approx(white.min(), abs=2e-3)


def test_a_monochrome_display_keeps_its_white():
    assert parse_display(keys([{"xy": [0.38, 0.38]}], filters="none")).white_level() == 1


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (keys(readings=READINGS, primaries="bt2020"), "readings_xyz and panel.primaries"),
        (keys("rgb", readings=READINGS), "needs 3 lists"),
        (keys(readings=[[[41, 21, 2], [0, 0, 0], [18, 7, 95]]]), "gives no light"),
        (keys(readings=[[[41, 21, -9], [36, 72, 12], [18, 7, 95]]]), "not negative"),
        (keys(readings=[[[0.64, 0.33, 21], [0.3, 0.6, 72], [0.15, 0.06, 7]]]), "x, y and lum"),
        (keys(readings=[[[41, 21, float("nan")], [36, 72, 12], [18, 7, 95]]]), "readings_xyz"),
        (keys("rgb", primaries="bt2020"), "is for white LEDs"),
        (keys(primaries="display-p4"), "display-p3"),
        (keys(primaries=[[64, 33], [30, 60], [15, 6]]), "from 0 to 1"),
        (keys(primaries=[[0.64, 0.33], [0.3, 0.6], [0.5, 0.4]]), "do not surround"),
        (keys(primaries="bt2020", filters="none"), 'set filters = "rgb"'),
        (keys("rgb", filter_spectra=FILTERS), "needs the LEDs' spectra"),
        (keys(LEDS, filter_spectra=FILTERS[:2]), "needs 3 filter_spectra"),
        (keys(LEDS, filter_spectra="filters.csv"), "your own machine"),
        (keys(flash={"delay_ms": 5000}), "delay_ms is 5000.*milliseconds"),
        (keys(flash={"duty": 46}), "flash.duty"),
    ],
)
def test_an_error_names_its_cause(given, cause):
    with pytest.raises(InputError, match=cause):
        parse_display(given)


@pytest.mark.parametrize(
    "given",
    [
        keys(readings=READINGS),
        keys(primaries="bt2020"),
        keys(primaries=[[0.68, 0.32], [0.265, 0.69], [0.15, 0.06]]),
        keys(LEDS, filter_spectra=FILTERS),
        keys(flash={"delay_ms": 5, "duty": 0.4}, response_ms=3),
        "rig-960",
        "rgb-mini-led-1080p",
    ],
)
def test_a_dumped_profile_loads_as_an_equal_display(given):
    display = parse_display(given)
    assert parse_display(display.model_dump_json()) == display


@pytest.mark.parametrize("name", ["layers.npz", "measured.npz"])
def test_a_released_profile_dumps_as_it_did(name):
    with np.load(Path(__file__).parents[2] / "fixtures/0.1.0-b8013d0" / name) as stored:
        released = json.loads(stored["manifest"].item())["display"]
    assert parse_display(released).model_dump(mode="json") == released
