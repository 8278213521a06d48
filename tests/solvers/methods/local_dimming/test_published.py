"""The rules against Tables 2.6 and 2.7 of Burini 2013, on its edge-lit layout.

The thesis's measured backlight seems brighter than its white, by a factor that it does not give.
Cho's and Zhang's LabPSNR take that headroom from the row of Kang's rule, read as an even light.
"""

from functools import cache

import numpy as np
import pytest
from PIL import Image
from scipy.optimize import brentq, linprog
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


def least_power(picture, brightness=1):
    """Of any LEDs that leave no pixel over half a code short, by HiGHS with cutting planes."""
    spread = Optics.of(DISPLAY).spread
    shares = np.asarray(spread.diffuse(np.eye(16).reshape(16, *spread.grid)))
    needed = brightness * srgb.to_linear(np.maximum(picture.max(axis=2) - 0.5, 0) / 255)
    duty, held = np.zeros(16), np.zeros(needed.shape, bool)
    while (gaps := needed - np.tensordot(duty.astype(np.float32), shares, 1)).max() > 1e-5:
        held[np.arange(len(gaps)), gaps.argmax(axis=1)] = True
        duty = linprog(np.ones(16), -shares[:, held].T, -needed[held], bounds=(0, 1)).x
    return duty.mean()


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
@pytest.mark.parametrize("brightness", [1, 0.8, 0.5])
def test_albrecht_takes_little_more_than_the_least_power(kodak, number, brightness):
    least = least_power(kodak(number), brightness)
    found = power(render(kodak(number), "albrecht", brightness=brightness))
    assert least - 1e-4 < found < least + 0.01


@both_pictures
def test_no_leds_avoid_clipping_at_the_published_power_of_albrecht(kodak, number):
    assert least_power(kodak(number)) > POWER[number]["albrecht"] + 0.08


@both_pictures
def test_albrecht_passes_the_published_power_as_white_is_lowered(kodak, number):
    low, high = (render(kodak(number), "albrecht", brightness=white) for white in (0.85, 0.98))
    assert power(low) < POWER[number]["albrecht"] < power(high)
    assert lumastack.measure(kodak(number), low)["lab_psnr_db"] > LAB_PSNR[number]["albrecht"]


def kang_target(picture, duty, **options):
    """The PSNR, which the thesis does not state, at which Kang's rule takes this power."""

    def excess(psnr):
        return power(render(picture, "kang", psnr=psnr, **options)) - duty

    return brentq(excess, 10, 40, xtol=0.05)


@pytest.mark.parametrize(("given", "predicted"), [(PARROT, BEACH), (BEACH, PARROT)])
def test_one_target_gives_both_published_powers_only_if_kang_is_local(kodak, given, predicted):
    def miss(**options):
        psnr = kang_target(kodak(given), POWER[given]["kang"], **options)
        layers = render(kodak(predicted), "kang", psnr=psnr, **options)
        return abs(power(layers) - POWER[predicted]["kang"])

    assert miss(local=True) < 0.015
    assert miss(blocks=1) > 0.03
    assert miss(blocks=4) > 0.1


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
