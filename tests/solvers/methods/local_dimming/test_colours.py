"""Dimming on any white LED, on wide-gamut panels, and over coloured LEDs."""

import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import lsq_linear

import lumastack
from lumastack_formats.errors import InputError
from lumastack_formats.image.frame import Frame
from lumastack_formats.layers import Layers, Recipe
from lumastack_solvers.colour.error_scale import ErrorScale
from lumastack_solvers.colour.local_metric import guarded_metric
from lumastack_solvers.methods.local_dimming.coloured import compensation
from lumastack_solvers.methods.local_dimming.coloured.objective import forces
from lumastack_solvers.methods.local_dimming.coloured.swatches import Swatches
from lumastack_solvers.methods.local_dimming.objective import Weights
from lumastack_solvers.methods.registry import default_method
from lumastack_solvers.methods.shared.lattice import Lattice
from lumastack_solvers.model.optics import Optics

PANEL = {"filters": "rgb", "bits": 10, "leakage": 0.001}
ZONES = {"columns": 8, "rows": 4, "bits": 12, "spread": {"kind": "gaussian", "sigma_px": 16}}
P3 = ((0.68, 0.32), (0.265, 0.69), (0.15, 0.06))
READINGS = lumastack.load_display("rgb-mini-led-1080p").readings_xyz
WARM_WHITE = [[[480, 250, 10], [380, 690, 80], [130, 60, 640]]]
SHAPE = 99, 203


@pytest.fixture(scope="module")
def screen(make_display):
    return make_display(PANEL, {**ZONES, "leds": "rgb"}, readings_xyz=READINGS)


def flat(colour):
    return np.full((*SHAPE, 3), colour, np.uint8)


def figures(picture, display, method=None, **options):
    return lumastack.measure(picture, lumastack.render(picture, display, method, **options))


def test_a_p3_panel_over_white_zones_shows_p3_green(make_display):
    display = make_display({**PANEL, "primaries": "display-p3"}, {**ZONES, "leds": "white"})
    assert figures(Frame(flat((0, 255, 0)), primaries=P3), display, "dimming")["delta_e"] < 0.5


@pytest.mark.slow
@pytest.mark.parametrize("rule", ["", "-full", "-max", "-albrecht", "-convex"])
def test_a_measured_white_is_corrected(make_display, photos, rule):
    display = make_display(PANEL, {**ZONES, "leds": "white"}, readings_xyz=WARM_WHITE)
    assert display.white_level() < 0.8
    assert figures(photos["coffee"], display, f"dimming{rule}")["delta_e"] < 0.3


def test_the_rules_name_the_key_that_they_cannot_drive(screen):
    with pytest.raises(InputError, match=r"backlight\.leds must be one white; try dimming$"):
        lumastack.render(flat(9), screen, "dimming-max")


def test_it_stays_the_default_behind_a_slow_panel(make_display):
    slow, flash = {"addressing_ms": 3, "response_ms": 2}, {"delay_ms": 4, "duty": 0.3}
    display = make_display({**PANEL, **slow}, {**ZONES, "leds": "rgb", "flash": flash})
    assert default_method(display).name == "dimming"


@pytest.mark.slow
@pytest.mark.parametrize("quality", ["best", "realtime"])
def test_colours_dimmed_apart_save_power(screen, make_display, photos, quality):
    alike = make_display(
        PANEL, {**ZONES, "leds": "white"}, readings_xyz=[np.sum(READINGS, 0).tolist()]
    )
    ours, white = (figures(photos["coffee"], d, quality=quality) for d in (screen, alike))
    assert ours["delta_e"] < 0.12
    assert ours["power"] < 0.85 * white["power"]


@pytest.mark.slow
def test_colours_dimmed_apart_widen_the_gamut(screen):
    green = Frame(flat((0, 180, 0)), primaries=((0.708, 0.292), (0.18, 0.765), (0.131, 0.046)))
    layers = lumastack.render(green, screen)
    alike = lumastack.Model(screen)
    target, full = alike.target(green), np.ones((1, 32, 3), np.float32)
    undimmed = alike.layers(alike.best_panel(target, full), full)
    errors = [lumastack.measure(green, each)["delta_e"] for each in (layers, undimmed)]
    assert errors[0] < errors[1] / 3


@pytest.mark.slow
@pytest.mark.parametrize("quality", ["best", "realtime"])
@pytest.mark.parametrize(
    ("ground", "tint"), [((0, 0, 0), 2e-4), ((255, 0, 0), 0.01), ((0, 0, 255), 0.12)]
)
def test_a_white_object_is_white_and_has_no_coloured_halo(screen, ground, tint, quality):
    picture = flat(ground)
    picture[45:53, 90:98] = 255
    seen = lumastack.simulate(lumastack.render(picture, screen, quality=quality))
    white = seen[45:53, 90:98]
    # Green light pales the blue subpixel, so on blue the object gives up some of its own.
    assert white.min() > (0.3 if ground[2] else 0.8)
    assert np.ptp(white, axis=2).max() < 0.04
    halo = (seen - picture / 255)[picture.min(axis=2) == 0]
    assert np.ptp(halo, axis=1).max() < tint


@pytest.mark.slow
@pytest.mark.parametrize("way", ["spline", "planes", "best"])
def test_the_panel_is_the_models_least_squares(screen, photos, rng, way):
    picture, optics = photos["coffee"], Optics.of(screen)
    leds = rng.integers(600, 4096, (1, 32, 3)).astype(np.uint16)
    given = picture, 1.0, leds, "hard"
    if way == "best":
        panel = compensation.compensate_best(optics, ErrorScale(None), *given)
    else:
        spline = compensation.pixel_spline(screen) if way == "spline" else None
        panel = compensation.compensate_quickly(optics, spline, *given)
    seen = np.float64(optics.fields(panel, leds)[0]).reshape(3, -1)
    wanted = Frame(picture).linear().reshape(-1, 3).T
    backlight = np.float64(optics.diffuse(optics.led_drive(leds))[0]).reshape(3, -1)
    metrics = np.float64(guarded_metric(jnp.asarray(wanted)))
    errors = []
    for n in range(0, wanted.shape[1], 61):
        root = np.linalg.cholesky(metrics[..., n]).T
        columns = np.einsum("c,ckx->xk", backlight[:, n], screen.colours())
        least = lsq_linear(root @ columns, root @ wanted[:, n], (0.001, 1), method="bvls")
        errors.append([np.linalg.norm(e) for e in (root @ (seen - wanted)[:, n], least.fun)])
    ours, least = np.transpose(errors)
    assert 0.05 < (least > 1).mean() < 0.6
    assert ours[least < 1e-6].max() < 0.5
    assert ours.mean() < 0.1 + (1.01 if way == "best" else 1.6) * least.mean()


@pytest.mark.slow
def test_hue_is_kept_where_one_colour_is_short(screen):
    optics, picture = Optics.of(screen), np.full((*SHAPE, 3), (0.8, 0.6, 0.5), np.float32)
    leds = np.full((1, 32, 3), (4095, 4095, 1000), np.uint16)
    hard, soft, hue = (
        optics.fields(compensation.compensate_quickly(optics, None, picture, 1.0, leds, kind), leds)
        for kind in ("hard", "soft", "hue")
    )
    np.testing.assert_allclose(hue[0, :, 9, 9] / hue[0, 0, 9, 9], [1, 0.75, 0.625], rtol=0.01)
    assert hard[0, 0, 9, 9] > 1.2 * hue[0, 0, 9, 9]
    assert 0.8 * hard[0, 2, 9, 9] < soft[0, 2, 9, 9] < hard[0, 2, 9, 9]


@pytest.mark.slow
@pytest.mark.parametrize("colour", [(137, 46, 0), (0, 134, 0), (168, 0, 0), (0, 0, 150)])
def test_a_short_search_settles_on_a_saturated_field(screen, colour):
    assert figures(flat(colour), screen, quality="realtime")["delta_e"] < 0.2


def test_the_swatches_miss_no_single_pixel(screen):
    picture = flat((200, 200, 0))
    picture[97, 202] = 0, 0, 150
    blocks = Swatches.of(picture, Lattice(*SHAPE, 8), Optics.of(screen), ErrorScale(None), 1.0)
    expected = Frame(np.uint8([[(200, 200, 0), (200, 200, 150), (0, 0, 150)]])).linear()[0]
    np.testing.assert_allclose(blocks.wanted[..., -1].T[1:], expected[1:], atol=1e-3)
    np.testing.assert_allclose(blocks.wanted[..., 0].T, [expected[0]] * 3, atol=1e-3)


@pytest.mark.slow
def test_the_forces_are_the_gradient_of_the_least_error(screen):
    """Of a colour that lacks only blue light, for which the distance to one face is exact."""
    colour, light = np.float32([0.3, 0.4, 0.5]), np.array([0.9, 0.8, 0.49])
    picture = np.full((*SHAPE, 3), colour)
    blocks = Swatches.of(picture, Lattice(*SHAPE, 8), Optics.of(screen), ErrorScale(None), 1.0)
    everywhere = np.broadcast_to(np.float32(light)[:, None, None], blocks.peak.shape)
    found = jax.jit(forces)(everywhere, blocks, Weights(0, 1, True, 1, 0))
    root = np.linalg.cholesky(np.float64(guarded_metric(jnp.asarray(colour)))).T

    def least(light):
        columns = np.einsum("c,ckx->xk", light, screen.colours())
        return 2 * lsq_linear(root @ columns, root @ colour, (0.001, 1), method="bvls").cost

    expected = [(least(light + step) - least(light - step)) / 2e-4 for step in 1e-4 * np.eye(3)]
    assert expected[2] < -1
    given = (found.down - found.up).sum(axis=(1, 2))
    np.testing.assert_allclose(given, expected, atol=-0.02 * expected[2])


@pytest.mark.slow
def test_video_comes_to_rest_and_starts_afresh_at_a_change_of_colour(screen):
    red, green = flat((200, 30, 30)), flat((30, 200, 30))
    *_, before, last, cut = lumastack.render_video([*itertools.repeat(red, 100), green], screen)
    np.testing.assert_array_equal(before.backlight, last.backlight)
    cold = lumastack.render(green, screen, quality="realtime")
    np.testing.assert_array_equal(cut.backlight, cold.backlight)


@pytest.mark.slow
def test_four_colours_on_a_hexagonal_capped_hdr_backlight(make_display, photos):
    leds = [{"peak_nm": nm, "width_nm": 25} for nm in (630, 590, 525, 455)]
    backlight = {**ZONES, "leds": leds, "layout": "hexagonal", "power_cap": 0.3}
    display = make_display({**PANEL, "bits": 12}, backlight, white_nits=1000)
    assert default_method(display).name == "dimming"
    assert figures(photos["coffee"], display, quality="realtime")["power"] <= 0.3
    assert figures(photos["coffee"], display, quality="realtime", brightness=0.2)["delta_e"] < 0.5


def test_the_error_of_overlapping_filters_splits_by_whole_pixels(screen):
    picture = flat(0)
    picture[:33] = 255
    panel = np.uint16(picture > 0)[None, None] * 1023
    leds = np.full((1, 32, 3), (4095, 4095, 2000), np.uint16)
    layers = Layers(panel, leds, Recipe(display=screen, method="given"))
    found = lumastack.measure(picture, layers)
    assert found["clipping_mse"] > 100 * found["leakage_mse"] > 0
    assert found["rounding_mse"] < 1e-8


@pytest.mark.slow
def test_hdr_rolls_off_to_the_displays_peak(make_display):
    display = make_display(PANEL, {**ZONES, "leds": "white"}, white_nits=1000)
    nits = np.full((*SHAPE, 3), 1200, np.float32)
    nits[:, 100:] = 4000
    frame = Frame(nits, white_nits=1)
    layers = lumastack.render(frame, display, roll_off_nits=4000)
    dimmer, brighter = lumastack.simulate(layers)[50, [5, 200], 1]
    assert 0.8 < dimmer < 0.92 < 0.99 < brighter
    assert lumastack.measure(frame, layers)["delta_e"] < 0.1
