import numpy as np
import pytest

import lumastack
from lumastack_formats.colour import srgb
from lumastack_formats.image.frame import Frame

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(("space", "matrix"), [("xyz", srgb.rgb_to_xyz()), ("srgb", np.eye(3))])
def test_the_squared_error_falls_with_the_iterations(display, photos, space, matrix):
    light = Frame(photos["astronaut"]).linear()
    errors = []
    for iterations in (1, 4, 16, 64):
        layers = lumastack.render(
            light, display, "mixed-primary-als", iterations=iterations, space=space
        )
        errors.append(np.mean(((lumastack.simulate(layers) - light) @ matrix.T) ** 2))
    assert all(np.diff(errors) < 0)
    assert errors[-1] < errors[0] / 3


def test_a_warm_start_continues_the_same_iteration(display, photos):
    photo = photos["coffee"]
    *_, warm = lumastack.render_video([photo] * 3, display, "mixed-primary-als", iterations=5)
    whole = lumastack.render(photo, display, "mixed-primary-als", iterations=15)
    np.testing.assert_allclose(warm.backlight, whole.backlight, atol=1)


def test_a_black_region_lights_up_again_with_no_leakage_or_overlap(make_display, photos):
    blocks = make_display({"leakage": 0}, {"spread": {"kind": "block"}})
    photo = photos["coffee"]
    before = photo.copy()
    before[:, 100:] = 0
    _, after = lumastack.render_video([before, photo], blocks, "mixed-primary-als")
    assert np.abs(lumastack.simulate(after) - Frame(photo).linear())[:, 120:].mean() < 0.01


def test_the_similarity_term_draws_the_panel_images_together(display, photos):
    gaps = []
    for similarity in (0, 0.1, 10):
        layers = lumastack.render(
            photos["coffee"], display, "mixed-primary-als", similarity=similarity
        )
        first, second = (layers.panel / 255) ** display.panel.gamma
        gaps.append(np.mean((first - second) ** 2))
    assert gaps[0] > gaps[1] > 5 * gaps[2]


def test_the_power_term_opens_the_panel_and_dims_the_leds(display, photos):
    plain, saving = (
        lumastack.render(photos["chelsea"], display, "mixed-primary-als", power=power)
        for power in (0, 10)
    )
    assert saving.panel.mean() > plain.panel.mean()
    assert saving.backlight.mean() < 0.9 * plain.backlight.mean()


def test_a_colour_outside_srgb_is_kept_on_leds_that_reach_it(display, make_display):
    green = np.full((*display.picture_shape, 3), (0.02, 0.5, 0.02))
    frame = Frame(green, primaries=((0.680, 0.320), (0.265, 0.690), (0.150, 0.060)))
    wide = make_display(
        backlight={"leds": lumastack.load_display("multispectral-960").backlight.leds}
    )
    errors = [
        lumastack.measure(frame, lumastack.render(frame, leds, "mixed-primary-als"))["delta_e"]
        for leds in (wide, display)
    ]
    assert errors[0] < 0.3 < 2 < errors[1]
