"""The rules against Tables 2.6 and 2.7 of Burini 2013, on its edge-lit layout.

The thesis's measured backlight is brighter than its white, by a factor that it does not give.
Figures that depend on that headroom take it from the row of Kang's rule, whose light is even.
"""

from functools import cache

import numpy as np
import pytest
from PIL import Image
from scipy.optimize import brentq
from skimage.color import rgb2lab

import lumastack
from lumastack_formats.colour import srgb
from lumastack_solvers.model.optics import Optics

pytestmark = pytest.mark.slow

DISPLAY = lumastack.load_display("dimming-edge-16")
PARROT, BEACH = 23, 12
# Table 2.7, by the picture's Kodak number.
POWER = {
    PARROT: {"albrecht": 0.840, "zhang": 0.811, "cho": 0.660, "kang": 0.447},
    BEACH: {"albrecht": 0.855, "zhang": 0.800, "cho": 0.767, "kang": 0.448},
}
LAB_PSNR = {
    PARROT: {"albrecht": 51.74, "zhang": 50.00, "cho": 38.50, "kang": 25.02},
    BEACH: {"albrecht": 52.92, "zhang": 45.25, "cho": 39.11, "kang": 20.42},
}
SAMPLED = np.s_[2::4, 2::4]
both_pictures = pytest.mark.parametrize("number", [PARROT, BEACH])


@pytest.fixture(scope="module")
def kodak(test_data):
    @cache
    def stretched(number):
        with Image.open(test_data / "kodak" / f"kodim{number:02}.png") as image:
            return np.asarray(image.convert("RGB").resize((1920, 1080), Image.Resampling.BICUBIC))

    return stretched


@pytest.fixture(scope="module")
def headroom(kodak):
    @cache
    def found(number):
        duty, published = POWER[number]["kang"], LAB_PSNR[number]["kang"]
        return brentq(lambda gain: lab_psnr(kodak(number), gain * duty) - published, 0.5, 2)

    return found


def render(picture, rule, **options):
    return lumastack.render(picture, DISPLAY, f"dimming-{rule}", **options)


def power(layers):
    return layers.backlight.mean() / DISPLAY.backlight.max_code


def backlight(layers):
    return np.asarray(Optics.of(DISPLAY).backlight(layers.backlight))[0, 0][SAMPLED][..., None]


def shown(picture, light):
    """Eq. 2.24, as sRGB values from 0 to 1."""
    target = srgb.to_linear(picture[SAMPLED] / 255)
    return srgb.signal_of(np.clip(target, DISPLAY.panel.leakage * light, light))


def lab_psnr(picture, light):
    """Eq. 2.34."""
    error = rgb2lab(shown(picture, light)) - rgb2lab(picture[SAMPLED] / 255)
    return 10 * np.log10(100**2 / np.square(error).sum(axis=2).mean())


@both_pictures
@pytest.mark.parametrize("rule", ["zhang", "cho"])
def test_a_rule_that_ignores_the_spread_has_the_published_power(kodak, number, rule):
    layers = render(kodak(number), rule, grey="luma")
    assert power(layers) == pytest.approx(POWER[number][rule], abs=0.02)


@both_pictures
def test_cho_has_the_published_quality(kodak, headroom, number):
    light = headroom(number) * backlight(render(kodak(number), "cho", grey="luma"))
    assert lab_psnr(kodak(number), light) == pytest.approx(LAB_PSNR[number]["cho"], abs=1.5)


@both_pictures
def test_zhang_has_at_least_the_published_quality(kodak, headroom, number):
    light = headroom(number) * backlight(render(kodak(number), "zhang", grey="luma"))
    assert lab_psnr(kodak(number), light) > LAB_PSNR[number]["zhang"]


@both_pictures
def test_albrecht_is_at_least_as_good_as_published(kodak, headroom, number):
    layers = render(kodak(number), "albrecht", brightness=1 / headroom(number))
    assert POWER[number]["albrecht"] - 0.11 < power(layers) < POWER[number]["albrecht"]
    assert lumastack.measure(kodak(number), layers)["lab_psnr_db"] > LAB_PSNR[number]["albrecht"]


@both_pictures
def test_the_curve_of_kang_passes_through_the_published_power(kodak, number):
    """The thesis does not state its target PSNR."""
    low, high = (power(render(kodak(number), "kang", psnr=psnr)) for psnr in (15, 20))
    assert low < POWER[number]["kang"] < high


def test_lin_leaks_almost_as_a_full_backlight_does_and_hardly_clips(kodak):
    """Table 2.6 has 0.97 of the full leakage and a clipping of 9.2e-7, with eight more pictures."""
    leakage, full_leakage, clipping = [], [], []
    for picture in map(kodak, range(1, 25)):
        target = picture[SAMPLED] / 255
        error = shown(picture, backlight(render(picture, "lin"))) - target
        leakage.append(np.mean(np.maximum(error, 0) ** 2))
        clipping.append(np.mean(np.minimum(error, 0) ** 2))
        full_leakage.append(np.mean((shown(picture, 1) - target) ** 2))
    assert np.mean(leakage) / np.mean(full_leakage) == pytest.approx(0.97, abs=0.03)
    assert np.mean(clipping) < 9.2e-7
