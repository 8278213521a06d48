import jax.numpy as jnp
import numpy as np
import pytest

import lumastack
from lumastack_solvers.methods.colour_sequential.lpd_boost import summarise

pytestmark = pytest.mark.slow


def flat(display, light):
    return np.full((*display.picture_shape, 3), light, np.float32)


@pytest.mark.parametrize("headroom", ["mean", "pixel"])
@pytest.mark.parametrize("colour", [(1, 1, 1), (1, 0, 0)])
def test_one_colour_is_three_times_as_bright_and_black_stays_dark(display, colour, headroom):
    picture = flat(display, colour)
    layers = lumastack.render(picture, display, "lpd-boost", headroom=headroom)
    assert lumastack.measure(picture, layers)["luminance_gain"] == pytest.approx(3, abs=0.01)
    assert layers.report["gain"] == pytest.approx(3, abs=0.01)
    picture[:, 100:] = 0
    seen = lumastack.simulate(lumastack.render(picture, display, "lpd-boost", headroom=headroom))
    assert seen[:, 100:].max() < 1e-3
    assert seen[:, 170:].max() < 1e-6


@pytest.mark.parametrize(("level", "full_at"), [(0.12, 0.4), (0.6, 0.4), (0.9, 0.2), (0.6, 1)])
def test_greys_follow_equation_5(display, level, full_at):
    layers = lumastack.render(flat(display, level), display, "lpd-boost", full_at=full_at)
    boosted = min(level / 3 / full_at, 1)
    np.testing.assert_allclose(layers.backlight, 255 * boosted, atol=1.01)
    np.testing.assert_allclose(lumastack.simulate(layers), level * max(3 * boosted, 1), rtol=0.02)


def test_brightness_scales_the_boosted_picture(display):
    layers = lumastack.render(flat(display, 1), display, "lpd-boost", brightness=0.5)
    np.testing.assert_allclose(lumastack.simulate(layers), 3, rtol=0.02)


def test_the_full_gamut_has_no_headroom(display):
    picture = np.eye(3, dtype=np.float32)[np.indices(display.picture_shape)[1] // 4 % 3]
    report = lumastack.render(picture, display, "lpd-boost").report
    assert report["headroom"] == pytest.approx(1, abs=0.01)
    assert report["gamut_coverage"] == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(
    ("statistic", "percentile"),
    [("mean", 0), ("minimum", 0), ("maximum", 0), *(("percentile", p) for p in (0, 50, 90, 100))],
)
def test_a_segment_is_summarised_as_numpy_does(rng, statistic, percentile):
    headroom = rng.uniform(1, 3, (20, 30)).astype(np.float32)
    lit = rng.random((20, 30)) < 0.8
    lit[:10, :10] = False
    found = summarise(jnp.asarray(headroom), jnp.asarray(lit), (2, 3), statistic, percentile)
    reference = {"mean": np.mean, "minimum": np.min, "maximum": np.max}.get(
        statistic, lambda values: np.percentile(values, percentile, method="inverted_cdf")
    )
    for row, column in np.ndindex(2, 3):
        cell = np.s_[10 * row : 10 * row + 10, 10 * column : 10 * column + 10]
        expected = reference(headroom[cell][lit[cell]]) if lit[cell].any() else 1
        assert found[row, column] == pytest.approx(expected, abs=1e-3)


def test_a_sky_is_held_back_only_near_a_white_sun(display):
    """White is a corner of this gamut, so one field shows it, while two show the sky."""
    picture = flat(display, (0.9, 0.9, 0.02))
    picture[38:62, 30:54] = 1

    def gains(**options):
        seen = lumastack.simulate(lumastack.render(picture, display, "lpd-boost", **options))
        gain = seen[..., 1] / picture[..., 1]
        return gain[50, 42], gain[50, 56:60].mean(), gain[50, 170:174].mean()

    sun, near, far = gains(panel_solve="soft-clip")
    kept_sun, held, kept_far = gains(panel_solve="soft-clip", protect_whites=True)
    assert near > 1.2 * sun
    assert held < 1.1 * kept_sun
    assert (kept_sun, kept_far) == pytest.approx((sun, far), rel=0.01)
