import numpy as np
import pytest
from skimage.color import deltaE_ciede2000, rgb2lab
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

import lumastack
from lumastack_formats.image.frame import Frame
from lumastack_formats.layers import Layers, Recipe
from lumastack_solvers import metrics


def plain_rgb(picture, display, order=(0, 1, 2), **options):
    light = Frame(picture).linear().transpose(2, 0, 1)[list(order)]
    panel = np.rint(255 * light ** (1 / display.panel.gamma)).astype(np.uint8)
    leds = 255 * np.eye(3, dtype=np.uint8)[list(order), None].repeat(display.backlight.count, 1)
    recipe = Recipe(display=display, method="plain", options=options)
    return Layers(panel[:, None, :, :, None], leds, recipe)


def test_figures_agree_with_scikit_image(display, photos):
    photo = photos["coffee"]
    layers = lumastack.render(photo, display, quality="realtime")
    light = lumastack.simulate(layers).astype(np.float64)
    shown = np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)
    error = deltaE_ciede2000(rgb2lab(photo), rgb2lab(shown))
    similarity = structural_similarity(
        photo / 255,
        shown,
        data_range=1,
        channel_axis=2,
        gaussian_weights=True,
        use_sample_covariance=False,
    )
    figures = lumastack.measure(photo, layers)
    assert figures["delta_e"] == pytest.approx(error.mean(), abs=2e-3)
    assert figures["pdr_percent"] == pytest.approx(100 * np.mean(error > 3), abs=0.03)
    assert figures["psnr_db"] == pytest.approx(
        peak_signal_noise_ratio(photo / 255, shown), abs=0.01
    )
    lab_squared = np.square(rgb2lab(photo) - rgb2lab(shown)).sum(axis=2).mean()
    assert figures["lab_psnr_db"] == pytest.approx(10 * np.log10(100**2 / lab_squared), abs=0.02)
    assert figures["ssim"] == pytest.approx(similarity, abs=1e-4)
    np.testing.assert_allclose(metrics.error_map(Frame(photo), layers), error, atol=0.02)


def test_plain_rgb_fields_are_the_unit_of_power_and_breakup(make_display, photos):
    figures = lumastack.measure(
        photos["astronaut"], plain_rgb(photos["astronaut"], make_display({"leakage": 0}))
    )
    assert figures["power"] == pytest.approx(1)
    assert figures["breakup"] == pytest.approx(1, abs=0.01)
    assert figures["luminance_gain"] == pytest.approx(1, abs=0.002)


def test_a_picture_shown_in_one_field_does_not_break_up(display, photos):
    grey = photos["astronaut"][..., 1:2].repeat(3, axis=2)
    layers = plain_rgb(grey, display)
    layers.backlight[:] = 0
    layers.backlight[2] = 255
    assert lumastack.measure(grey, layers)["breakup"] < 0.02


def test_a_flat_picture_has_no_breakup_figure(display):
    flat = np.full((*display.picture_shape, 3), 128, np.uint8)
    assert "breakup" not in lumastack.measure(flat, plain_rgb(flat, display))


def test_brightness_scales_the_target(display, photos):
    light = Frame(photos["chelsea"]).linear()
    figures = lumastack.measure(light, plain_rgb(light / 2, display, brightness=0.5))
    assert figures["delta_e"] < 0.5
    assert figures["luminance_gain"] == pytest.approx(0.5, abs=0.002)


def test_a_figure_is_averaged_over_the_frames_that_have_it():
    assert metrics.average([{"a": 1, "b": 5}, {"a": 3}]) == {"a": 2, "b": 5}


def test_field_flicker_of_plain_white_has_its_closed_form(display):
    white = np.full((*display.picture_shape, 3), 255, np.uint8)
    layers = plain_rgb(white, display)
    swing = abs(np.array([0.2127, 0.7152, 0.0722]) @ np.exp(2j * np.pi * np.arange(3) / 3))
    assert lumastack.measure(white, layers)["flicker"] == pytest.approx(swing, abs=1e-3)
    layers.backlight[:] = 85
    assert lumastack.measure(white, layers)["flicker"] == pytest.approx(0, abs=1e-5)


def test_flicker_adds_the_change_of_the_leds(display, photos):
    photo = photos["coffee"]
    layers, dimmer = plain_rgb(photo, display), plain_rgb(photo, display)
    dimmer.backlight[:] //= 5
    figures = lumastack.measure(photo, layers, previous=dimmer)
    assert figures["flicker_leds"] == pytest.approx(0.8)
    assert figures["flicker"] == pytest.approx(0.8 + lumastack.measure(photo, layers)["flicker"])


def test_bandwidth_counts_panel_and_led_bits(display, photos):
    figures = lumastack.measure(photos["coffee"], plain_rgb(photos["coffee"], display))
    assert figures["bandwidth"] == pytest.approx(1 + 3 * 153 / (99 * 203))
