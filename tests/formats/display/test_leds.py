import json
import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import minimize

from lumastack_formats.colour import srgb
from lumastack_formats.display.loading import load_display, parse_display
from lumastack_formats.errors import InputError

BT2020 = [{"xy": xy} for xy in ((0.708, 0.292), (0.170, 0.797), (0.131, 0.046))]
CSV = """nm,blue,green,red
440,0.5,0,0
460,1.5,0.01,0
530,0,1.25,0
590,0,0.02,0.1
630,0,0,2.5
"""


@pytest.fixture
def with_leds(profile):
    return lambda leds: {**profile, "backlight": {**profile["backlight"], "leds": leds}}


@pytest.fixture
def from_csv(tmp_path, with_leds):
    def load(text, encoding="utf-8", leds="leds.csv"):
        (tmp_path / "leds.csv").write_bytes(text.encode(encoding))
        (tmp_path / "rig.json").write_text(json.dumps(with_leds(leds)))
        return load_display(tmp_path / "rig.json")

    return load


def xyz(display):
    return srgb.rgb_to_xyz() @ display.backlight.light()


def test_three_primaries_get_the_luminances_of_their_standard(with_leds):
    luminances = xyz(load_display(with_leds(BT2020)))[1]
    np.testing.assert_allclose(luminances, [0.2627, 0.678, 0.0593], atol=1e-4)


def test_the_trim_takes_measured_luminances_to_white(with_leds):
    measured = zip(srgb.PRIMARIES, (21.26, 2 * 71.52, 4 * 7.22), strict=True)
    backlight = load_display(with_leds([{"xy": p, "luminance": y} for p, y in measured])).backlight
    np.testing.assert_allclose(backlight.light(), np.eye(3), atol=1e-9)
    np.testing.assert_allclose(backlight.trim(), [1, 1 / 2, 1 / 4], atol=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_more_colours_are_balanced_with_the_least_relative_entropy(with_leds, seed):
    rng = np.random.default_rng(seed)
    places = np.array([*srgb.PRIMARIES, *rng.uniform(0.15, 0.5, (3, 2))])
    luminances = rng.uniform(1, 9, 6)
    leds = [{"xy": p, "luminance": y} for p, y in zip(places.tolist(), luminances, strict=True)]
    balanced = xyz(load_display(with_leds(leds)))
    np.testing.assert_allclose(balanced.sum(axis=1), srgb.WHITE_XYZ)
    before, white = luminances / places[:, 1], srgb.WHITE_XYZ / srgb.WHITE_XYZ.sum()
    best = minimize(
        lambda shares: shares @ np.log(shares / before),
        np.full(6, 1 / 6),
        bounds=[(1e-9, 1)] * 6,
        constraints={"type": "eq", "fun": lambda s: [*(s @ places - white[:2]), s.sum() - 1]},
        tol=1e-12,
    )
    np.testing.assert_allclose(balanced.sum(axis=0) / balanced.sum(), best.x, atol=1e-4)


def test_spectral_lines_lie_on_the_spectrum_locus(with_leds):
    """BT.2020's primaries are the lines at 630, 532 and 467 nm."""
    lines = [
        {"wavelengths_nm": [w - 0.2, w, w + 0.2], "energy": [0, 1, 0]} for w in (630, 532, 467)
    ]
    modelled = [{"peak_nm": w, "width_nm": 1} for w in (630, 532, 467)]
    for leds in [{"spectrum": line} for line in lines], modelled:
        colours = xyz(load_display(with_leds(leds)))
        chromaticities = (colours[:2] / colours.sum(axis=0)).T
        np.testing.assert_allclose(chromaticities, [led["xy"] for led in BT2020], atol=1e-3)


@pytest.mark.parametrize(
    ("leds", "message"),
    [
        (BT2020[:2], "cannot make white"),
        ([*BT2020[:2], {"xy": [0.5, 0.45]}], "cannot make white"),
        (BT2020[:1], "cannot make white"),
        ([], "a list of 1 to 64 LEDs"),
        ([{"xy": [0.8, 0.4]}], r"backlight\.leds\.0: xy .* is no colour"),
        ([{"peak_nm": 450}], "peak_nm with width_nm"),
        ([{"xy": [0.3, 0.3], "luminanse": 1}], "did you mean 'luminance'"),
        ([*BT2020, {"xy": [0.3, 0.3], "luminance": 1}], "give every LED a luminance"),
        ([*BT2020, {"peak_nm": 450, "width_nm": 20}], "give every LED a luminance"),
        ([{"spectrum": {"wavelengths_nm": [0.4, 0.7], "energy": [1, 1]}}], "in nanometres"),
        ([{"spectrum": {"wavelengths_nm": [400, 700], "energy": [1]}}], "one energy for each"),
        ([{"spectrum": {"wavelengths_nm": [400, 700], "energy": [0, 0]}}], "no visible light"),
    ],
)
def test_a_fault_is_named(with_leds, leds, message):
    with pytest.raises(InputError, match=message):
        load_display(with_leds(leds))


def test_a_file_of_spectra_goes_into_the_profile(from_csv):
    display = from_csv(CSV)
    assert [led.name for led in display.backlight.leds] == ["blue", "green", "red"]
    assert display.backlight.leds[1].spectrum.energy == (0, 0.01, 1.25, 0.02, 0)
    assert parse_display(display.model_dump_json()) == display
    listed = [{"name": name, "spectrum": "leds.csv"} for name in ("blue", "green", "red")]
    assert from_csv(CSV, leds=listed) == display


def test_a_profile_from_the_network_never_names_a_file(tmp_path, with_leds):
    (path := tmp_path / "leds.csv").write_text(CSV)
    for leds in str(path), [{"spectrum": str(path)}]:
        with pytest.raises(InputError, match="only a profile file on your own machine"):
            parse_display(json.dumps(with_leds(leds)))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CSV, "utf-8-sig"),
        (CSV.replace(",", "\t").replace("\n", "\r\n"), "utf-16"),
        (CSV.replace(",", ";").replace(".", ","), "utf-8"),
        (CSV.replace(",", "   "), "utf-8"),
        (CSV.replace("0.5", '"0,5"').replace("2.5", "25E-1"), "utf-8"),
        (f"Rig 4, measured in May\n,,,\n{CSV}\nEnd of data\n", "utf-8"),
        (CSV.replace("red\n", "red\nnm,W,W,W\n"), "utf-8"),
        ("".join(f",{line},\n" for line in CSV.splitlines()), "utf-8"),
        ("\n".join([CSV.splitlines()[0], *CSV.splitlines()[:0:-1]]), "utf-8"),
    ],
)
def test_spectra_read_the_same_however_they_were_saved(from_csv, text, encoding):
    assert from_csv(text, encoding) == from_csv(CSV)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1.25", "n/a", "line 4, column 3 holds 'n/a'"),
        ("0,0,2.5", "0", "line 6, column 3 is empty"),
        ("440,0.5", "440,", "line 2, column 2 is empty"),
        ("590", "530", "530 nm twice"),
        (CSV, "hello", "holds no spectra"),
    ],
)
def test_damaged_spectra_are_refused(from_csv, old, new, message):
    with pytest.raises(InputError, match=message):
        from_csv(CSV.replace(old, new))


def test_a_display_host_reads_spectra_without_the_observer():
    script = (
        "import sys; sys.modules['colour'] = None\n"
        "from lumastack_formats.display.loading import presets\n"
        "assert presets()['multispectral-960'].backlight.colours == 6"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
