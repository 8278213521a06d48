import numpy as np
import pytest

import lumastack
from lumastack_formats.display.loading import parse_display
from lumastack_formats.errors import InputError
from lumastack_formats.image.frame import Frame
from lumastack_formats.layers import Layers, Recipe

CHECKERBOARD = "cyan-magenta-checkerboard"


@pytest.mark.parametrize("filters", ["green-magenta", "yellow-cyan", CHECKERBOARD])
def test_everything_fully_on_is_white(make_display, filters):
    display = make_display({"filters": filters})
    panel = np.full((1, 1, 99, 203, display.panel.channels), 255, np.uint8)
    layers = Layers(
        panel, np.full((1, 153, 3), 255, np.uint8), Recipe(display=display, method="open")
    )
    np.testing.assert_allclose(lumastack.simulate(layers), 1, rtol=1e-5)


@pytest.mark.parametrize(
    ("filters", "lit", "red"),
    [
        ("green-magenta", [[1, 1, 0], [0, 1, 1]], [[0, 255], [0, 0]]),
        ("yellow-cyan", [[0, 1, 0], [1, 0, 1]], [[0, 0], [255, 0]]),
    ],
)
def test_two_subpixels_in_two_fields_lose_nothing(make_display, photos, filters, lit, red):
    picture = photos["astronaut"].copy()
    picture[0, 0] = 255, 0, 0
    layers = lumastack.render(picture, make_display({"filters": filters}))
    np.testing.assert_array_equal(layers.backlight.any(axis=1), lit)
    np.testing.assert_array_equal(layers.panel[:, 0, 0, 0], red)
    figures = lumastack.measure(picture, layers)
    assert figures["delta_e"] < 0.3
    assert figures["power"] == pytest.approx(1, abs=0.005)
    assert 0.3 < figures["breakup"] < 1


def test_a_checkerboard_has_all_the_blue_and_half_the_red_and_green(make_display, photos):
    layers = lumastack.render(
        photos["astronaut"], make_display({"filters": CHECKERBOARD}), brightness=0.5
    )
    seen, target = lumastack.simulate(layers), Frame(photos["astronaut"]).linear()
    cyan = np.indices(target.shape[:2]).sum(axis=0) % 2 == 0
    exact = np.stack([~cyan, cyan, np.ones_like(cyan)], axis=-1)
    np.testing.assert_allclose(seen[exact], target[exact], atol=0.005)
    around = (target[:-2, 1:-1] + target[2:, 1:-1] + target[1:-1, :-2] + target[1:-1, 2:]) / 4
    fused = ~exact[1:-1, 1:-1]
    np.testing.assert_allclose(seen[1:-1, 1:-1][fused], around[fused], atol=0.005)


@pytest.mark.parametrize(
    ("panel", "cure"),
    [
        ({"filters": "yellow-cyan", "layers": 2}, "set layers = 1"),
        ({"filters": CHECKERBOARD, "height": 1}, "2 or more"),
    ],
)
def test_a_panel_that_cannot_be_modelled_is_refused(display, panel, cure):
    profile = display.model_dump()
    with pytest.raises(InputError, match=cure):
        parse_display({**profile, "panel": {**profile["panel"], **panel}})
