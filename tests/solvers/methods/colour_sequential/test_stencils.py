"""`stencil-240`, `stencil-180`, `two-color-field` and `stencil-lpd`."""

import jax
import numpy as np
import pytest
from scipy.optimize import lsq_linear

import lumastack
from lumastack_formats.colour import srgb
from lumastack_formats.image.frame import Frame
from lumastack_solvers.methods.colour_sequential.led_levels import sufficient_levels
from lumastack_solvers.methods.colour_sequential.stencil_lpd import order_alike, regress
from lumastack_solvers.model.optics import Optics
from lumastack_solvers.model.viewing import diffused_backlight, simulate_fields

pytestmark = pytest.mark.slow


def score(picture, display, method, **options):
    return lumastack.measure(picture, lumastack.render(picture, display, method, **options))


@pytest.mark.parametrize("method", ["stencil-240", "stencil-180"])
def test_a_stencil_keeps_the_colours_with_less_breakup(display, photos, method):
    figures = score(photos["chelsea"], display, method)
    assert figures["delta_e"] < 0.4
    assert figures["breakup"] < 0.8


@pytest.mark.parametrize("method", ["stencil-240", "stencil-180"])
def test_a_grey_picture_lies_in_the_first_field(display, photos, method):
    grey = photos["astronaut"][..., [1, 1, 1]]
    light = simulate_fields(lumastack.render(grey, display, method)).sum(axis=(1, 2, 3))
    assert light[0] > 0.98 * light.sum()


def test_stencil_180_has_green_in_its_first_field_only(display, photos):
    lit = lumastack.render(photos["astronaut"], display, "stencil-180").backlight.any(axis=1)
    np.testing.assert_array_equal(lit, [[1, 1, 1], [1, 0, 0], [0, 0, 1]])


@pytest.mark.parametrize(
    "method", ["rgb-sequential", "stencil-240", "stencil-180", "two-color-field", "stencil-lpd"]
)
def test_brightness_scales_the_light_and_the_leds(display, photos, method):
    full, half = (score(photos["chelsea"], display, method, brightness=b) for b in (1, 0.5))
    assert half["luminance_gain"] == pytest.approx(full["luminance_gain"] / 2, rel=0.01)
    assert half["power"] == pytest.approx(full["power"] / 2, rel=0.05)


@pytest.mark.parametrize("method", ["stencil-240", "stencil-180", "stencil-lpd", "lpd"])
def test_leds_of_other_primaries_keep_the_colours(display, make_display, photos, method):
    leds = [{"xy": xy} for xy in [(0.70, 0.295), (0.17, 0.75), (0.14, 0.04)]]
    plain, wide = (
        score(photos["chelsea"], d, method)["delta_e"]
        for d in (display, make_display(backlight={"leds": leds}))
    )
    assert wide < 1.2 * plain + 0.1


@pytest.mark.parametrize(
    ("divided", "colours"),
    [
        ("blue", [[0.8, 0, 0.5], [0, 0.6, 0.1]]),
        ("green", [[0.8, 0.1, 0], [0, 0.5, 0.6]]),
        ("red", [[0.1, 0.8, 0], [0.5, 0, 0.6]]),
    ],
)
def test_two_color_field_finds_an_uneven_division(display, rng, divided, colours):
    amounts = rng.integers(2, size=(*display.picture_shape, 2))
    picture = (amounts @ colours).astype(np.float32)
    layers = lumastack.render(picture, display, "two-color-field", divided=divided)
    np.testing.assert_allclose(layers.backlight.mean(axis=1) / 255, colours, atol=0.015)


def test_stencil_lpd_shows_any_mixture_of_two_colours(display, rng):
    amounts = rng.uniform(size=(*display.picture_shape, 2))
    picture = (amounts @ [[0.5, 0.3, 0.05], [0.1, 0.2, 0.4]]).astype(np.float32)
    assert score(picture, display, "stencil-lpd")["delta_e"] < 0.3
    assert score(picture, display, "two-color-field")["delta_e"] > 1


def test_the_panel_is_the_bounded_least_squares_solution_in_xyz(display, photos, rng):
    layers = lumastack.render(photos["astronaut"], display, "stencil-lpd")
    target, light = Frame(photos["astronaut"]).linear(), diffused_backlight(layers)
    seen, to_xyz = lumastack.simulate(layers), srgb.rgb_to_xyz()
    for y, x in rng.integers(display.picture_shape, size=(100, 2)):
        fields, wanted = to_xyz @ light[:, y, x].T, to_xyz @ target[y, x]
        best = lsq_linear(fields, wanted, (display.panel.leakage, 1), method="bvls").x
        np.testing.assert_allclose(to_xyz @ seen[y, x], fields @ best, rtol=0.02, atol=5e-4)


@pytest.mark.parametrize("steep", [False, True])
def test_the_regression_matches_a_fitted_line(display, rng, steep):
    free = rng.normal(0.02, 0.03, display.picture_shape)
    points = np.stack([free, 0.01 - 0.4 * free + rng.normal(0, 0.01, free.shape)])
    flip = slice(None, None, -1 if steep else 1)
    line = jax.jit(regress)(points[flip], np.ones_like(free), Optics.of(display).spread)
    segment = points[:, :11, :12].reshape(2, -1)
    run, rise = line.direction[flip, 0, 0]
    assert rise / run == pytest.approx(np.polyfit(*segment, 1)[0], rel=1e-3)
    np.testing.assert_allclose(line.centre[flip, 0, 0], segment.mean(axis=1), atol=1e-5)


def test_neighbours_put_similar_colours_in_the_same_field(rng):
    """A patch lies across the main direction, which alone would turn some of it round."""
    angle = np.full((9, 12), np.radians(150))
    angle[2:7, 3:8] += np.radians(50)
    angle[3:6, 4:7] += np.radians(rng.uniform(25, 55, (3, 3)))
    direction = np.stack([np.cos(angle), np.sin(angle)]) * rng.choice([-1, 1], angle.shape)
    deviation = np.ones(angle.shape)
    ordered = np.asarray(jax.jit(order_alike)(direction, deviation))
    np.testing.assert_allclose(np.abs(ordered), np.abs(direction), atol=1e-6)
    assert (ordered[..., 1:] * ordered[..., :-1]).sum(axis=0).min() > 0
    assert (ordered[:, 1:] * ordered[:, :-1]).sum(axis=0).min() > 0


@pytest.mark.parametrize(
    "backlight", [{}, {"spread": {"kind": "uniform"}}, {"rows": 120, "columns": 3}]
)
def test_the_leds_light_reaches_scattered_peaks(make_display, rng, backlight):
    spread = Optics.of(make_display(backlight=backlight)).spread
    wanted = (0.3 * (rng.uniform(size=(1, 99, 203)) < 4e-4)).astype(np.float32)
    light = np.asarray(jax.jit(lambda s, w: s.diffuse(sufficient_levels(s, w)))(spread, wanted))
    assert light[wanted > 0].min() > 0.27
    assert light.mean() < 0.33
