import numpy as np
import pytest

import lumastack
from lumastack_formats.errors import InputError
from lumastack_formats.image.frame import Frame
from lumastack_solvers.model.viewing import simulate_fields

pytestmark = pytest.mark.slow

LIT = {"R": "100", "G": "010", "B": "001", "C": "011", "Y": "110", "K": "000"}


@pytest.fixture
def render(display, photos):
    return lambda **options: lumastack.render(
        photos["coffee"], display, "rgb-sequential", **options
    )


@pytest.mark.parametrize(
    ("order", "power"), [("RGB", 1), ("RGBRGB", 1), ("RGBKKK", 1), ("RGBCY", 5 / 3)]
)
def test_each_order_lights_its_colours_and_adds_up_to_the_picture(render, photos, order, power):
    layers = render(order=order)
    lit = ["".join(str(int(on)) for on in field.any(axis=0)) for field in layers.backlight]
    assert lit == [LIT[letter] for letter in order]
    figures = lumastack.measure(photos["coffee"], layers)
    assert figures["delta_e"] < 0.3
    assert figures["power"] == pytest.approx(power, abs=0.005)


def test_dimming_each_channel_saves_more_than_one_shared_pattern(render, photos):
    shared, apart = render(dimming="shared"), render(dimming="per-channel")
    patterns = shared.backlight.max(axis=2)
    assert (patterns == patterns[0]).all()
    shared, apart = (lumastack.measure(photos["coffee"], layers) for layers in (shared, apart))
    assert apart["power"] + 0.1 < shared["power"] < 1
    assert max(apart["delta_e"], shared["delta_e"]) < 0.3


def test_each_field_moves_by_its_share_of_the_velocity(display):
    picture = np.zeros((*display.picture_shape, 3), np.uint8)
    picture[40:44, 100:104] = 255
    layers = lumastack.render(picture, display, "rgb-sequential", velocity_x=10, velocity_y=-4.5)
    for field, light in enumerate(simulate_fields(layers).sum(axis=3) - display.panel.leakage):
        centre = (np.indices(light.shape) * light).sum(axis=(1, 2)) / light.sum()
        np.testing.assert_allclose(centre, [41.5 - 1.5 * field, 101.5 + field * 10 / 3], atol=0.03)


def test_an_eye_that_moves_as_expected_sees_no_breakup(render, photos):
    assert lumastack.measure(photos["coffee"], render())["breakup"] == pytest.approx(1, abs=0.02)
    assert lumastack.measure(photos["coffee"], render(velocity_x=-60))["breakup"] < 0.03


def test_leds_of_other_primaries_are_mixed_to_the_pictures_colours(make_display, photos):
    corners = [(0.70, 0.295), (0.17, 0.75), (0.14, 0.04)]
    leds = [{"xy": xy} for xy in corners]
    layers = lumastack.render(
        photos["coffee"], make_display(backlight={"leds": leds}), "rgb-sequential"
    )
    np.testing.assert_allclose(
        lumastack.simulate(layers), Frame(photos["coffee"]).linear(), atol=0.012
    )
    with pytest.raises(InputError, match="red, green and blue LEDs in that order"):
        lumastack.render(
            photos["coffee"], make_display(backlight={"leds": leds[::-1]}), "rgb-sequential"
        )
