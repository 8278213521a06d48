import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import lsq_linear

import lumastack
from lumastack_formats.colour import srgb
from lumastack_solvers.methods.colour_sequential.lpd_panel import soft_clip
from lumastack_solvers.model.viewing import diffused_backlight, simulate_fields

pytestmark = pytest.mark.slow

TO_XYZ = srgb.rgb_to_xyz()


def uv(light):
    xyz = light @ TO_XYZ.T
    return xyz[..., :2] * (4, 9) / (xyz @ (1, 15, 3))[..., None]


def area(corners):
    return abs(np.linalg.det(corners[1:] - corners[0])) / 2


def flat(display, light):
    return np.full((*display.picture_shape, 3), light, np.float32)


@pytest.mark.parametrize("panel_solve", ["exact", "soft-clip"])
def test_photographs_keep_their_colours_and_break_up_less(display, photos, panel_solve):
    for photo in photos.values():
        layers = lumastack.render(photo, display, "lpd", panel_solve=panel_solve)
        figures = lumastack.measure(photo, layers)
        assert figures["delta_e"] < 0.5
        assert figures["breakup"] < 0.95


def test_one_colour_is_shared_evenly_by_the_fields(display):
    layers = lumastack.render(flat(display, (0.8, 0.4, 0.2)), display, "lpd")
    assert np.abs(simulate_fields(layers) - np.array([0.8, 0.4, 0.2]) / 3).max() < 0.01
    assert np.abs(layers.backlight - np.array([68, 34, 17])).max() <= 1


def test_stripes_of_the_primaries_need_plain_fields(display):
    picture = np.eye(3, dtype=np.float32)[np.indices(display.picture_shape)[1] // 4 % 3]
    layers = lumastack.render(picture, display, "lpd")
    assert np.abs(layers.backlight - 255 * np.eye(3)[:, None]).max() <= 1


def test_coverage_is_the_area_of_the_primaries_in_uv(display, rng):
    picture = rng.uniform(0.3, 0.9, (*display.picture_shape, 3)).astype(np.float32)
    layers = lumastack.render(picture, display, "lpd", gamut_blur=False)
    areas = [area(uv(corners)) for corners in layers.backlight.swapaxes(0, 1).astype(float)]
    coverage = np.mean(areas) / area(uv(np.eye(3)))
    assert layers.report["gamut_coverage"] == pytest.approx(coverage, rel=0.03)


def test_a_colour_reaches_nine_segments(display):
    picture = flat(display, 0.5)
    picture[47:52, 99:104] = (0.5, 0, 0)
    leds = lumastack.render(picture, display, "lpd").backlight.astype(int)
    tinted = (np.ptp(leds, axis=2).max(axis=0) > 2).reshape(9, 17)
    assert np.argwhere(tinted).tolist() == [[r, c] for r in (3, 4, 5) for c in (7, 8, 9)]


def test_stray_pixels_and_dark_noise_do_not_widen_the_gamut(display, rng):
    def coverage(picture, **options):
        return lumastack.render(picture, display, "lpd", **options).report["gamut_coverage"]

    strays = flat(display, 0.5)
    strays[::9, ::9] = (0.5, 0, 0)
    assert coverage(strays) < 0.01 < 0.3 < coverage(strays, gamut_blur=False)
    noisy = flat(display, 0.5)
    noisy[::2] = rng.uniform(0, 1e-4, noisy[::2].shape)
    assert coverage(noisy, gamut_blur=False) < 0.01
    assert coverage(flat(display, 0.5), margin=0.5) == pytest.approx(0.25, abs=1e-3)


def test_the_exact_panel_is_the_bounded_least_squares_answer(display, photos, rng):
    target = 2.5 * srgb.decode(photos["astronaut"])
    layers = lumastack.render(target, display, "lpd")
    backlight, seen = diffused_backlight(layers), lumastack.simulate(layers)
    clipped = 0
    for y, x in rng.integers(0, display.picture_shape, (200, 2)):
        wanted = TO_XYZ @ target[y, x]
        best = lsq_linear(TO_XYZ @ backlight[:, y, x].T, wanted, (3e-4, 1), method="bvls")
        least = np.linalg.norm(best.fun)
        clipped += least > 0.03
        assert np.linalg.norm(TO_XYZ @ seen[y, x] - wanted) < least + 0.015
    assert clipped


def test_soft_clipping_is_smooth_and_keeps_the_hue(display):
    levels = np.linspace(0, 2, 201, dtype=np.float32)
    clipped = np.asarray(soft_clip(jnp.asarray(levels)))
    np.testing.assert_allclose(clipped[levels <= 0.9], levels[levels <= 0.9], atol=1e-6)
    np.testing.assert_allclose(clipped[levels >= 1.1], 1, atol=1e-6)
    assert np.abs(np.diff(clipped, 2)).max() < 1e-3
    picture = flat(display, (0.2, 0.3, 0.9))
    picture[:, 100:] = (8, 3, 1)
    seen = lumastack.simulate(lumastack.render(picture, display, "lpd", panel_solve="soft-clip"))
    np.testing.assert_allclose(uv(seen[50, 110]), uv(picture[50, 110]), atol=0.004)


def test_a_line_on_the_edge_counts_the_same_down_and_across(make_display):
    display = make_display({"width": 60, "height": 60}, {"columns": 5, "rows": 5})
    picture = flat(display, 0.3)
    picture[:, [0, -1]] = 1, 0, 0
    down, across = (lumastack.render(p, display, "lpd") for p in (picture, picture.swapaxes(0, 1)))
    coverage = down.report["gamut_coverage"]
    assert across.report["gamut_coverage"] == pytest.approx(coverage, rel=1e-3)
