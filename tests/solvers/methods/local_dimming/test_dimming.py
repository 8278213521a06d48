"""Our own solver, `dimming`."""

import itertools

import jax
import numpy as np
import pytest
from scipy.optimize import minimize
from skimage import data

import lumastack
from lumastack_formats.image.fit import fit_frame
from lumastack_formats.image.frame import Frame
from lumastack_formats.layers import Layers, Recipe
from lumastack_solvers.colour.error_scale import ErrorScale
from lumastack_solvers.methods.local_dimming.family import capped_codes
from lumastack_solvers.methods.local_dimming.histograms import Histograms
from lumastack_solvers.methods.local_dimming.objective import Weights, cost, forces
from lumastack_solvers.model.optics import Optics
from lumastack_solvers.model.viewing import diffused_backlight

PANEL = {"filters": "rgb", "bits": 10, "leakage": 0.002}
ZONES = {"leds": "white", "columns": 8, "rows": 4, "spread": {"kind": "gaussian", "sigma_px": 16}}


@pytest.fixture(scope="module")
def screen(make_display):
    return make_display(PANEL, ZONES)


@pytest.fixture(scope="module")
def night(screen):
    """A photograph that fades to black on the left, where there are a few stars."""
    photo = fit_frame(Frame(data.astronaut()), screen.picture_shape, "cover").pixels
    picture = (photo * np.linspace(-0.6, 1, 203).clip(0)[:, None]).astype(np.uint8)
    picture[20:22, 30:32] = picture[70, 50] = 230
    return picture


def figures(picture, display, **options):
    return lumastack.measure(picture, lumastack.render(picture, display, **options))


def encode(light):
    return np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)


def pixel_optimum(picture, display, price, cap=1):
    """The cost of a drive over every subpixel, and its least value by SLSQP, in float64."""
    spread, leakage = Optics.of(display).spread, display.panel.leakage
    units = np.eye(display.backlight.count, dtype=np.float32).reshape(-1, *spread.grid)
    shares = np.float64(spread.diffuse(units)).reshape(len(units), -1)
    wanted = picture.reshape(-1, 3).T / 255

    def cost_and_slope(drive):
        total, slope = price * drive.mean(), price / len(drive)
        for passed, sign in ((1, -1), (leakage, 1)):
            light = passed * (drive @ shares)
            error = np.maximum(sign * (encode(light) - wanted), 0)
            rise = np.minimum(12.92, 1.055 / 2.4 * (light + 1e-12) ** (1 / 2.4 - 1))
            total += 1e4 * np.mean(error**2)
            slope = slope + 2e4 * sign * passed * shares @ (rise * error.sum(axis=0)) / error.size
        return total, slope

    start, within = np.full(len(units), cap / 2), lambda drive: cap - drive.mean()
    limits = {"bounds": [(0, 1)] * len(units), "constraints": {"type": "ineq", "fun": within}}
    best = minimize(cost_and_slope, start, jac=True, **limits, options={"maxiter": 300}, tol=1e-8)
    return lambda layers: cost_and_slope(layers.backlight.ravel() / 255)[0], best.fun


@pytest.mark.parametrize("price", [0, 2])
@pytest.mark.slow
def test_it_comes_close_to_the_optimum_over_all_subpixels(screen, night, price):
    cost_of, least = pixel_optimum(night, screen, price)
    assert cost_of(lumastack.render(night, screen, power=price)) < 1.05 * least
    assert cost_of(lumastack.render(night, screen, power=price, quality="realtime")) < 1.2 * least


@pytest.mark.slow
def test_a_power_cap_is_kept_and_spent_well_on_an_uneven_hexagonal_backlight(make_display, night):
    uneven = {"layout": "hexagonal", "uniformity": "natural", "peak_white": 0.8, "power_cap": 0.2}
    display = make_display(PANEL, {**ZONES, **uneven})
    cost_of, least = pixel_optimum(night, display, 0, cap=0.2)
    layers = lumastack.render(night, display, power=0)
    assert cost_of(layers) < 1.08 * least
    video = lumastack.render_video([np.roll(night, 9 * n, axis=1) for n in range(6)], display)
    assert all(0.19 < frame.backlight.mean() / 255 <= 0.2 for frame in [layers, *video])


@pytest.mark.parametrize("bits", [1, 2])
def test_equal_leds_of_few_bits_spend_a_power_cap_all_over_the_screen(make_display, bits):
    display = make_display(PANEL, {**ZONES, "bits": bits, "power_cap": 0.6})
    codes = np.asarray(capped_codes(Optics.of(display), np.ones((4, 8), np.float32)))
    top = display.backlight.max_code
    assert codes.sum() == int(0.6 * top * 32)
    assert np.ptp(codes) == 1
    assert codes.reshape(2, 2, 2, 4).mean(axis=(1, 3)).min() >= 0.5 * top


@pytest.mark.parametrize(("nits", "squared"), [(None, True), (None, False), (1000.0, True)])
@pytest.mark.slow
def test_the_forces_are_the_gradient_of_the_cost(screen, night, rng, nits, squared):
    weights = Weights(0, 1.7, squared, 0.9, 1 / 255)

    @jax.jit
    def both(optics, drive):
        blocks = Histograms.of(night, optics, ErrorScale(nits), 1.0)
        light = blocks.light(drive)
        found = forces(light, blocks, weights)
        return found.down - found.up, jax.grad(lambda b: cost(b, blocks, weights).sum())(light)

    given, derived = both(Optics.of(screen), rng.uniform(0.05, 0.6, (4, 8)).astype(np.float32))
    np.testing.assert_allclose(given, derived, rtol=2e-3, atol=1e-7)


@pytest.mark.slow
def test_halo_trades_leakage_for_clipping(screen, night):
    weak, strong = (figures(night, screen, halo=halo) for halo in (0.1, 10))
    assert strong["leakage_mse"] < 0.7 * weak["leakage_mse"]
    assert strong["clipping_mse"] > 2 * weak["clipping_mse"]


def test_each_norm_is_best_by_its_own_measure(screen, night):
    l1, l2 = (
        encode(lumastack.simulate(lumastack.render(night, screen, norm=norm))) - night / 255
        for norm in ("l1", "l2")
    )
    assert np.abs(l1).mean() < np.abs(l2).mean()
    assert np.square(l2).mean() < np.square(l1).mean()


def test_a_picture_darker_than_one_led_code_is_still_lit(screen):
    picture = np.full((99, 203, 3), 4, np.uint8)
    seen = lumastack.simulate(lumastack.render(picture, screen))
    assert np.abs(255 * encode(seen) - 4).max() < 0.5


def test_compensations_differ_where_light_is_short(screen):
    picture = np.zeros((99, 203, 3), np.float32)
    picture[50, 100:104] = np.outer([1, 0.9, 0.8, 0.01], [1, 0.5, 0.1])
    hard, soft, hue = (
        lumastack.render(picture, screen, compensation=kind, power=5)
        for kind in ("hard", "soft", "hue")
    )
    light = diffused_backlight(hard)[0, 50, 100:104]
    assert 0.02 < light[0, 0] < 0.5
    seen = [lumastack.simulate(layers)[50, 100:104] for layers in (hard, soft, hue)]
    np.testing.assert_allclose(seen[0], np.minimum(picture[50, 100:104], light), rtol=0.02)
    assert (np.diff(soft.panel[0, 0, 50, 100:103, 0].astype(int)) < 0).all()
    np.testing.assert_allclose(seen[1][3], picture[50, 103], rtol=0.02)
    np.testing.assert_allclose(seen[2] / seen[2][:, :1], [[1, 0.5, 0.1]] * 4, rtol=0.02)


@pytest.mark.slow
def test_hdr_is_shown_in_its_own_luminance_up_to_the_peak(make_display):
    display = make_display(PANEL, ZONES, white_nits=1000)
    nits = np.full((99, 203, 3), 100, np.float32)
    nits[:, :60], nits[:, 150:] = 0.5, 4000
    frame = Frame(nits, white_nits=1)
    layers = lumastack.render(frame, display)
    seen = 1000 * lumastack.simulate(layers)[50, [5, 90, 200], 1]
    np.testing.assert_allclose(seen, [0.5, 100, 1000], rtol=0.02)

    def uniform(luminance):
        return 66.25 * np.log(0.56 * luminance**0.88 + 1)

    error = (uniform(nits) - uniform(1000 * lumastack.simulate(layers))) / uniform(1000)
    expected = -10 * np.log10(np.mean(error**2))
    assert lumastack.measure(frame, layers)["pu_psnr_db"] == pytest.approx(expected, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("white_nits", [None, 1000])
@pytest.mark.parametrize("colour", [(255, 0, 0), (0, 0, 255), (0, 200, 0), (150, 0, 150)])
def test_a_flat_pure_colour_keeps_its_light(make_display, colour, white_nits):
    display = make_display(PANEL, ZONES, white_nits=white_nits)
    picture = np.full((99, 203, 3), colour, np.uint8)
    seen = lumastack.simulate(lumastack.render(picture, display))
    np.testing.assert_allclose(seen.max(axis=2), Frame(picture).linear().max(), rtol=0.025)


def test_the_error_splits_into_clipping_leakage_and_rounding(screen):
    picture = np.zeros((99, 203, 3), np.uint8)
    picture[:33], picture[33:66] = 255, 100
    opening = (Frame(picture).linear() / 0.4 - 0.002).clip(0, 0.998) / 0.998
    panel = np.rint(1023 * opening ** (1 / 2.2)).astype(np.uint16)[None, None]
    leds = np.full((1, 32, 1), 102, np.uint8)
    found = lumastack.measure(picture, Layers(panel, leds, Recipe(display=screen, method="given")))
    assert found["clipping_mse"] == pytest.approx((1 - encode(0.4)) ** 2 / 3, rel=1e-3)
    assert found["leakage_mse"] == pytest.approx(encode(0.4 * 0.002) ** 2 / 3, rel=1e-3)
    assert found["rounding_mse"] < (0.5 / 1023) ** 2


def test_a_bright_object_crossing_black_keeps_its_brightness(screen):
    places = [np.s_[40 + n // 4 : 44 + n // 4, 20 + 3 * n : 24 + 3 * n] for n in range(50)]
    pictures = np.zeros((len(places), 99, 203, 3), np.uint8)
    for picture, place in zip(pictures, places, strict=True):
        picture[place] = 255
    video = list(lumastack.render_video(pictures, screen))
    light = [lumastack.simulate(f)[place].mean() for f, place in zip(video, places, strict=True)]
    assert min(light[10:]) > 0.85
    assert np.abs(light[10:] / np.mean(light[10:]) - 1).max() < 0.04
    assert max(frame.backlight.mean() for frame in video) < 0.5 * 255


def test_noise_leaves_the_leds_steady(screen, night, rng):
    noisy = (night + rng.normal(0, 3, (30, *night.shape))).clip(0, 255).astype(np.uint8)

    def unrest(**options):
        leds = [f.backlight.astype(int) for f in lumastack.render_video(noisy, screen, **options)]
        return np.abs(np.diff(leds[10:], axis=0)).mean()

    assert unrest() < min(0.5, unrest(flicker=0) / 2)


def test_a_still_scene_comes_to_rest(screen, night):
    *_, before, last = lumastack.render_video(itertools.repeat(night, 60), screen)
    np.testing.assert_array_equal(before.backlight, last.backlight)


def test_the_frame_after_a_cut_equals_a_cold_solve(screen, night):
    *_, after = lumastack.render_video([night[:, ::-1]] * 3 + [night], screen)
    cold = lumastack.render(night, screen, quality="realtime")
    np.testing.assert_array_equal(after.backlight, cold.backlight)
