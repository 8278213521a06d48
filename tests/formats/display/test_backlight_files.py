"""Profiles that name files of positions, kernels and uniformity."""

import numpy as np
import pytest

from lumastack_formats.display import Display
from lumastack_formats.display.loading import load_display
from lumastack_formats.errors import InputError

HEAD = """
field_rate_hz = 60
panel = { width = 80, height = 40, filters = "rgb" }
[backlight]
leds = "white"
"""
BELL = 'spread = { kind = "gaussian", sigma_px = 9 }\n'
GRID = "columns = 2\nrows = 1\n"


@pytest.fixture
def load(tmp_path):
    def load(backlight, **files):
        for name, text in files.items():
            (tmp_path / f"{name}.csv").write_text(text)
        (tmp_path / "screen.toml").write_text(HEAD + backlight)
        return load_display(tmp_path / "screen.toml")

    return load


@pytest.mark.parametrize(
    "table",
    [
        "10.5,5\n60,30\n",
        "Board A\n\nX (px);Y (px)\n10,5;5\n60;30\n",
        "led,y,x\n0,5,10.5\n1,30,60\n",
        "name,x,y\nD1,10.5,5\nD2,60,30\n",
        "x,y,note\n\uff11\uff10.5,5,checked\n60,30,\n",
    ],
)
def test_positions_come_from_a_table(load, table):
    display = load(BELL + 'positions = "places.csv"', places=table)
    assert display.backlight.positions == ((10.5, 5), (60, 30))


@pytest.mark.parametrize("lost", ["", "NaN", "#VALUE!", "about 3"])
@pytest.mark.parametrize("table", ["{},2\n3,4\n5,6\n", "1,2\n3,4\n{},6\n"])
def test_a_damaged_row_is_not_taken_for_a_header_or_footer(load, table, lost):
    with pytest.raises(InputError, match=r"line [13], column 1"):
        load(GRID + BELL + 'uniformity = "full.csv"', full=table.format(lost))


def test_a_loaded_profile_holds_its_measurements_and_names_no_file(load, tmp_path):
    np.save(tmp_path / "each.npy", np.arange(1, 13, dtype=np.uint16).reshape(2, 2, 3))
    measured = 'spread = { kind = "measured", kernels = "each.npy" }\nuniformity = "full.csv"'
    display = load(GRID + measured, full="90,100\n80,95\n")
    assert display.backlight.spread.kernels[1] == ((7, 8, 9), (10, 11, 12))
    assert display.backlight.uniformity == ((90, 100), (80, 95))
    assert Display.model_validate_json(display.model_dump_json()) == display


def test_a_profile_that_is_no_file_cannot_name_one(load):
    profile = load(GRID + BELL).model_dump()
    profile["backlight"]["uniformity"] = "full.csv"
    with pytest.raises(ValueError, match="Only a profile file on your own machine"):
        Display.model_validate(profile)


@pytest.mark.parametrize(
    ("backlight", "message"),
    [
        (BELL + "positions = [[10, 5], [900, 5]]", "LED 1 .* far outside the picture"),
        (BELL + GRID + "positions = [[10, 5]]", "either positions or a grid"),
        (BELL + 'positions = "absent.csv"', "absent.csv"),
        (BELL + GRID + 'uniformity = "flat"', "give 'even', 'natural' or a map"),
        (BELL + GRID + "uniformity = [[1, 2], [3]]", "all of one length"),
        (GRID + 'spread = { kind = "measured", kernel = [[1]] }', "give pitch_px"),
        (GRID + 'spread = { kind = "measured", kernels = [[[1]]] }', "1 kernels for 2 LEDs"),
        (GRID + 'spread = { kind = "measured", kernel = [[0]], pitch_px = 2 }', "no light"),
        (
            GRID + 'spread = { kind = "edge", edges = "left", sigma_px = 9, reach_px = 50 }',
            "need columns = 1",
        ),
    ],
)
def test_a_wrong_backlight_is_refused_with_its_cause(load, backlight, message):
    with pytest.raises(InputError, match=message):
        load(backlight)


def test_a_panel_curve_gives_the_leakage_and_must_rise(tmp_path):
    profile, curve = tmp_path / "screen.toml", tmp_path / "grey.csv"
    profile.write_text(HEAD.replace('"rgb"', '"rgb", curve = "grey.csv"') + GRID + BELL)
    curve.write_text("code;cd/m²\n255;200\n128;40,5\n0;0,5\n")
    assert load_display(profile).panel.leakage == 0.0025
    curve.write_text("0,1\n64,30\n128,29\n255,200\n")
    with pytest.raises(InputError, match="does not rise at code 128"):
        load_display(profile)
