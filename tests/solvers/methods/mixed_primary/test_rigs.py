"""`mixed-primary` on displays that are no plain grid, or whose panel is slow."""

from dataclasses import replace
from itertools import pairwise

import jax
import numpy as np
import pytest

import lumastack
from lumastack_formats.image.frame import Frame
from lumastack_solvers import metrics
from lumastack_solvers.methods.registry import default_method, make_recipe
from lumastack_solvers.pipeline.renderer import Renderer
from lumastack_solvers.pipeline.seams import matching_order

_Y, _X = np.mgrid[-12:13, -12:13]
TAILED = {"kind": "measured", "pitch_px": 4, "kernel": ((1 + (_X**2 + _Y**2) / 16) ** -2).tolist()}
SLOW = {"addressing_ms": 4, "response_ms": 3}
SCATTERED = np.random.default_rng(4).uniform(0, (203, 99), (150, 2)).tolist()
BEAMS = {"kind": "edge", "edges": "left-right", "sigma_px": 8, "reach_px": 90}
BY_ANGLE = {"vertical": [[0, 1], [30, 8]], "viewer_distance": 1}
RIGS = {
    "slow": (SLOW, {"spread": TAILED, "flash": {"delay_ms": 3.5, "duty": 0.5}}),
    "capped": ({}, {"layout": "hexagonal", "bits": 4, "power_cap": 0.2}),
    "listed": (
        {"leakage": 0.002, "leakage_by_angle": BY_ANGLE},
        {"columns": 1, "rows": 1, "positions": SCATTERED, "uniformity": [[1, 0.5], [0.7, 0.9]]},
    ),
    "edge": ({}, {"columns": 2, "rows": 8, "spread": BEAMS}),
}


@pytest.fixture(scope="module")
def rigs(make_display):
    return {name: make_display(*parts) for name, parts in RIGS.items()}


def error(picture, layers, previous=None):
    return metrics.error_map(Frame(picture), layers, previous).mean()


def visible(picture, layers):
    return float(
        lumastack.losses.visible_error(Frame(picture).linear(), lumastack.simulate(layers))
    )


@pytest.mark.parametrize("name", RIGS)
def test_it_is_the_default(rigs, name):
    assert default_method(rigs[name]).name == "mixed-primary"


@pytest.mark.slow
@pytest.mark.parametrize("name", RIGS)
def test_the_panel_is_the_best_one_for_its_leds_by_the_model(rigs, photos, name):
    photo, model = photos["coffee"], lumastack.Model(rigs[name])
    layers = lumastack.render(photo, rigs[name], similarity=0, breakup=0, flicker=0)
    panel = jax.jit(model.best_panel)(model.target(photo), layers.backlight)
    best = model.layers(panel, layers.backlight)
    assert visible(photo, layers) < 1.03 * visible(photo, best)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["slow", "capped", "listed"])
def test_a_real_rig_comes_near_an_ideal_one(rigs, display, photos, name):
    photo = photos["coffee"]
    real, ideal = (error(photo, lumastack.render(photo, d)) for d in (rigs[name], display))
    assert real < 1.4 * ideal
    assert not lumastack.render(0 * photo, rigs[name]).backlight.any()


@pytest.mark.slow
def test_every_field_keeps_to_the_power_cap(rigs, photos):
    renderer = Renderer(make_recipe(rigs["capped"], None, {}, video=True))
    for picture in photos["astronaut"], photos["astronaut"], np.full((99, 203, 3), 255, np.uint8):
        (rendered,) = renderer.push(Frame(picture))
        faded = renderer.relight(rendered, np.full_like(rendered.layers.backlight, 15))
        for layers in rendered.layers, faded.layers:
            assert 0.19 < layers.backlight.mean(axis=(1, 2)).max() / 15 <= 0.2


@pytest.mark.slow
def test_a_slow_panel_is_driven_from_the_frame_before(rigs, photos):
    """It cuts to a picture without black, since a panel cannot be driven past closed."""
    photo = photos["chelsea"]
    before, after = lumastack.render_video([photos["astronaut"], photo], rigs["slow"])
    still = lumastack.render(photo, rigs["slow"], quality="realtime")
    np.testing.assert_array_equal(after.backlight, still.backlight)
    lag = error(photo, still, before) - error(photo, still)
    assert error(photo, after, before) - error(photo, still) < 0.5 * lag


@pytest.mark.slow
@pytest.mark.parametrize("fields", [1, 2])
def test_a_still_picture_comes_to_rest_on_a_slow_panel(make_display, photos, fields):
    rig = make_display(SLOW, {"spread": TAILED, "flash": {"delay_ms": 0, "duty": 1}})
    video = list(lumastack.render_video([photos["coffee"]] * 220, rig, fields=fields))
    assert all(np.array_equal(a.panel, b.panel) for a, b in pairwise(video[190:]))


@pytest.mark.slow
def test_fields_for_a_slow_panel_keep_their_order_at_a_seam(rigs, photos):
    layers = lumastack.render(photos["coffee"], rigs["slow"], quality="realtime")
    swapped = replace(layers, panel=layers.panel[::-1], backlight=layers.backlight[::-1])
    assert matching_order(layers, swapped) == [0, 1]
