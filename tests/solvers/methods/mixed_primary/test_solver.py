import numpy as np
import pytest
from scipy.ndimage import uniform_filter
from skimage import data

import lumastack
from lumastack_formats.colour import srgb
from lumastack_formats.image.frame import Frame
from lumastack_solvers import metrics
from lumastack_solvers.model import viewing


def delta_e(picture, layers):
    return lumastack.measure(picture, layers)["delta_e"]


def visible(picture, layers):
    return float(lumastack.losses.visible_error(srgb.decode(picture), lumastack.simulate(layers)))


@pytest.fixture(scope="module")
def pan():
    """A camera that moves half a pixel a frame."""
    return [data.coffee()[80:278:2, i : i + 406 : 2].copy() for i in range(24)]


@pytest.mark.parametrize("name", ["astronaut", "chelsea", "coffee"])
@pytest.mark.slow
def test_best_beats_realtime_and_the_baseline(display, photos, name):
    photo = photos[name]
    best, realtime = (lumastack.render(photo, display, quality=q) for q in ("best", "realtime"))
    assert visible(photo, best) < 0.97 * visible(photo, realtime)
    baseline = lumastack.render(photo, display, "mixed-primary-als")
    assert delta_e(photo, best) < 0.8 * delta_e(photo, baseline)


def test_a_picture_of_two_colours_is_shown_almost_exactly(display, rng):
    light = rng.random((99, 203, 2)) @ np.array([[0.1, 0.4, 0.5], [0.6, 0.2, 0.05]])
    assert delta_e(light, lumastack.render(light, display)) < 0.35


def test_a_smooth_noisy_picture_gives_smooth_fields(display, rng):
    """Its hue goes all the way round, which invites the two colours to change places."""
    rows, columns = np.indices((99, 203))
    hue = np.arctan2(rows - 49, columns - 101)[..., None] + np.arange(3) * 2 * np.pi / 3
    chroma = np.hypot(rows - 49, columns - 101)[..., None] / 5
    picture = np.rint(140 + chroma * np.cos(hue) + rng.normal(0, 1, (99, 203, 3))).astype(np.uint8)
    for field in viewing.simulate_fields(lumastack.render(picture, display)):
        lightness = srgb.encode(field @ srgb.rgb_to_xyz()[1]).astype(float)
        assert np.abs(lightness - uniform_filter(lightness, 5)).max() < 15


@pytest.mark.parametrize(("height", "width", "rows", "columns"), [(1, 1, 1, 1), (7, 13, 20, 3)])
@pytest.mark.slow
def test_tiny_displays_work(make_display, height, width, rows, columns):
    panel = {"height": height, "width": width, "bits": 10}
    display = make_display(panel, {"rows": rows, "columns": columns, "bits": 12})
    picture = np.full((height, width, 3), (200, 120, 40), np.uint8)
    assert delta_e(picture, lumastack.render(picture, display)) < 0.5


@pytest.mark.parametrize("bits", [8, pytest.param(4, marks=pytest.mark.slow)])
def test_a_picture_that_stands_still_converges_to_best_and_rests(make_display, photos, bits):
    photo, display = photos["chelsea"], make_display(backlight={"bits": bits})
    first, *_, before, last = lumastack.render_video([photo] * 165, display)
    best = delta_e(photo, lumastack.render(photo, display))
    assert delta_e(photo, last) < 1.04 * best < 0.95 * delta_e(photo, first)
    np.testing.assert_array_equal(last.backlight, before.backlight)


@pytest.mark.slow
@pytest.mark.parametrize("quality", ["best", "realtime"])
@pytest.mark.parametrize("bits", [8, 4])
@pytest.mark.parametrize("colour", [(255, 10, 120), (20, 110, 100), (50, 56, 70)], ids=str)
def test_a_white_button_has_bright_corners_and_no_glow(make_display, quality, bits, colour):
    page, button = np.full((99, 203, 3), colour, np.uint8), np.s_[35:65, 60:140]
    page[button] = 240
    layers = lumastack.render(page, make_display(backlight={"bits": bits}), quality=quality)
    errors = metrics.error_map(Frame(page), layers)
    luminance = lumastack.simulate(layers) @ srgb.rgb_to_xyz()[1]
    assert luminance[button].min() > 0.9 * srgb.decode(page)[button].min()
    assert np.percentile(errors, 99) < 1.5


@pytest.mark.slow
def test_moving_video_beats_the_warm_started_baseline(display, pan):
    *_, ours = lumastack.render_video(pan, display)
    *_, baseline = lumastack.render_video(pan, display, "mixed-primary-als")
    assert delta_e(pan[-1], ours) < delta_e(pan[-1], baseline)


def test_colours_stay_in_their_fields(display, pan):
    leds = np.array([layers.backlight for layers in lumastack.render_video(pan, display)], float)
    kept, swapped = (np.abs(leds[1:] - leds[:-1, ::order]).sum(axis=(1, 3)) for order in (1, -1))
    assert np.mean(kept < swapped) > 0.995


def test_a_cut_restarts_the_solver(display, photos):
    *_, after = lumastack.render_video([photos["coffee"]] * 3 + [photos["astronaut"]], display)
    cold = lumastack.render(photos["astronaut"], display, quality="realtime")
    np.testing.assert_array_equal(after.backlight, cold.backlight)


def test_a_slow_fade_from_black_is_followed(display, photos):
    frames = [np.rint(photos["chelsea"] * gain).astype(np.uint8) for gain in np.linspace(0, 1, 150)]
    *_, last = lumastack.render_video(frames, display)
    cold = lumastack.render(frames[-1], display, quality="realtime")
    assert delta_e(frames[-1], last) < 1.1 * delta_e(frames[-1], cold)


@pytest.mark.slow
def test_a_still_scene_with_sensor_noise_leaves_the_leds_steady(display, photos, rng):
    noise = rng.normal(0, 2, (180, *photos["astronaut"].shape))
    frames = np.clip(np.rint(photos["astronaut"] + noise), 0, 255).astype(np.uint8)

    def change(**options):
        video = lumastack.render_video(frames, display, **options)
        return np.abs(
            np.diff([layers.backlight.astype(int) for layers in video][170:], axis=0)
        ).mean()

    assert change() < 0.05
    assert change(flicker=0) > 0.5
