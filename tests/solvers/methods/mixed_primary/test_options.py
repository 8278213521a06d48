"""Each option of `mixed-primary` does what it says."""

import numpy as np
import pytest

import lumastack

pytestmark = pytest.mark.slow


def figures(picture, display, **options):
    return lumastack.measure(picture, lumastack.render(picture, display, **options))


@pytest.mark.parametrize(
    ("option", "strong", "figure"),
    [("breakup", 10, "breakup"), ("power", 3, "power"), ("flicker", 300, "flicker")],
)
def test_a_weight_lowers_its_figure(display, photos, option, strong, figure):
    off, on = (figures(photos["astronaut"], display, **{option: value}) for value in (0, strong))
    assert on[figure] < 0.85 * off[figure]
    assert on["delta_e"] < off["delta_e"] + 1


def test_each_further_field_helps_until_three_show_every_colour(display, photos):
    errors = [figures(photos["astronaut"], display, fields=n)["delta_e"] for n in (1, 2, 3)]
    assert errors[0] > 2 * errors[1] > 4 * errors[2]
    assert errors[2] < 0.5
    four = figures(photos["astronaut"], display, fields=4, quality="realtime")
    assert four["delta_e"] < errors[1] / 2


@pytest.mark.parametrize("fields", [2, 3])
def test_white_can_be_as_many_times_brighter_as_there_are_fields(display, fields):
    white = np.full((*display.picture_shape, 3), 255, np.uint8)
    found = figures(white, display, fields=fields, brightness=fields)
    assert found["luminance_gain"] == pytest.approx(fields, rel=0.02)
    assert found["delta_e"] < 1


@pytest.mark.parametrize("fields", [1, 3, 4])
def test_black_is_dark_with_any_number_of_fields(display, fields):
    black = np.zeros((*display.picture_shape, 3), np.uint8)
    layers = lumastack.render(black, display, fields=fields, quality="realtime")
    assert layers.fields == fields
    assert not layers.backlight.any()


@pytest.mark.parametrize("quality", ["best", "realtime"])
def test_coarse_leds_cost_little(make_display, display, photos, quality):
    fine, coarse = (
        figures(photos["chelsea"], d, quality=quality)["delta_e"]
        for d in (display, make_display(backlight={"bits": 3}))
    )
    assert coarse < 1.2 * fine


def test_flicker_gives_way_to_break_up_at_a_field_rate_too_high_to_see(display, photos):
    fast = display.model_copy(update={"field_rate_hz": 360})
    usual, quick = (figures(photos["astronaut"], each) for each in (display, fast))
    assert quick["breakup"] < usual["breakup"]
    assert quick["flicker"] > 1.1 * usual["flicker"]
