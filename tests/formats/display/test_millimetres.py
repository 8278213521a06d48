"""Sizes in millimetres stand for sizes in pixels."""

import json

import pytest

from lumastack_formats.display.loading import load_display, parse_display
from lumastack_formats.errors import InputError

GAUSSIAN = {"kind": "gaussian"}
EDGE = {"kind": "edge", "edges": "left-right", "widening": 0.1}
MEASURED = {"kind": "measured", "kernel": [[1, 2, 1], [2, 4, 2], [1, 2, 1]]}


def keys(spread, leds=None, **panel):
    return {
        "field_rate_hz": 60,
        "panel": {"width": 64, "height": 32, "filters": "rgb", "pitch_mm": 0.25, **panel},
        "backlight": {"leds": "white", "spread": spread, **(leds or {"columns": 2, "rows": 2})},
    }


@pytest.mark.parametrize(
    ("kind", "millimetres", "pixels"),
    [
        (GAUSSIAN, {"sigma_mm": 3}, {"sigma_px": 12}),
        (GAUSSIAN, {"Sigma_MM": 3}, {"sigma_px": 12}),
        (EDGE, {"sigma_mm": 2, "reach_mm": 10}, {"sigma_px": 8, "reach_px": 40}),
        (MEASURED, {"pitch_mm": 4}, {"pitch_px": 16}),
    ],
)
def test_a_length_is_divided_by_the_pitch_and_survives_a_dump(kind, millimetres, pixels):
    display = parse_display(keys(kind | millimetres))
    assert display == parse_display(keys(kind | pixels))
    assert parse_display(display.model_dump_json()) == display


def test_a_stack_has_finer_pixels_than_its_panels():
    assert parse_display(keys(GAUSSIAN | {"sigma_mm": 3}, layers=2)).backlight.spread.sigma_px == 24


def test_the_distance_gives_the_half_width_of_a_lambertian_led():
    sigma_mm = parse_display(keys(GAUSSIAN | {"distance_mm": 10})).backlight.spread.sigma_px / 4
    half_width = 1.17741 * sigma_mm
    cosine_squared = 10**2 / (10**2 + half_width**2)
    assert cosine_squared**2 == pytest.approx(0.5, abs=1e-5)


@pytest.mark.parametrize("positions", [[[4, 2], [12, 6]], "leds.csv"])
def test_positions_are_converted_from_a_list_or_a_file(tmp_path, positions):
    (tmp_path / "leds.csv").write_text("x_mm,y_mm\n4,2\n12,6\n")
    profile = keys(GAUSSIAN | {"sigma_mm": 3}, {"positions_mm": positions})
    (tmp_path / "rig.json").write_text(json.dumps(profile))
    assert load_display(tmp_path / "rig.json").backlight.positions == ((16, 8), (48, 24))


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (keys(GAUSSIAN | {"sigma_mm": 3}, pitch_mm=None), "sigma_mm needs panel.pitch_mm"),
        (keys(GAUSSIAN | {"sigma_mm": 3}, pitch_mm=0), "pitch_mm"),
        (keys(GAUSSIAN | {"sigma_mm": 3, "sigma_px": 12}), "sigma_px.*keep one"),
        (keys(GAUSSIAN | {"sigma_mm": 3, "distance_mm": 5}), "distance_mm.*keep one"),
        (keys(GAUSSIAN | {"distance_mm": -1}), "distance_mm must be a length above 0"),
        (keys(GAUSSIAN | {"distance_mm": "7 mm"}), "distance_mm must be a length above 0"),
        (keys(GAUSSIAN | {"distance_mm": True}), "distance_mm must be a length above 0"),
        (keys(GAUSSIAN | {"distance_mm": float("inf")}), "distance_mm must be a length above 0"),
        (keys(GAUSSIAN | {"sigma_px": 9}, {"positions_mm": [4, 2]}), "positions_mm must be a list"),
        (keys(GAUSSIAN | {"sigma_px": 9}, {"positions_mm": [[4, 2, 1]]}), "positions_mm must be"),
    ],
)
def test_an_error_names_its_cause(given, cause):
    with pytest.raises(InputError, match=cause):
        parse_display(given)
