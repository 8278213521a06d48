import numpy as np
import pytest

from lumastack_solvers.colour.error_scale import ErrorScale

LIGHT = np.geomspace(2e-3, 4, 41)


def srgb_level(light):
    return np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)


def uniform_level(light):
    """Burini 2013, Eq. 2.27, for a white of 1000 cd/m²."""
    return np.log1p(0.56 * (1000 * light) ** 0.88) / np.log1p(0.56 * 1000**0.88)


@pytest.mark.parametrize("share", [1.0, 0.85, 0.002])
@pytest.mark.parametrize(("nits", "formula"), [(None, srgb_level), (1000.0, uniform_level)])
def test_a_share_of_light_has_the_level_and_slope_of_the_formula(nits, formula, share):
    scale, light = ErrorScale(nits), np.float32(LIGHT)
    np.testing.assert_allclose(scale.level(light, share), formula(share * LIGHT), 1e-3)
    rise = formula(share * LIGHT * 1.001) - formula(share * LIGHT * 0.999)
    np.testing.assert_allclose(scale.slope(light, share), rise / (0.002 * LIGHT), 1e-3)


@pytest.mark.parametrize(("nits", "formula"), [(None, srgb_level), (1000.0, uniform_level)])
def test_a_rough_level_is_within_a_twentieth_of_a_code(nits, formula):
    light = np.append(0, np.geomspace(1e-9, 1, 5000))
    levels = ErrorScale(nits).rough_level(np.float32(light))
    np.testing.assert_allclose(255 * levels, 255 * formula(light), atol=0.05)
    assert levels[0] == 0
