import jax
import jax.numpy as jnp
import numpy as np
import pytest
from skimage.color import xyz2lab

from lumastack_formats.colour import srgb
from lumastack_solvers.colour import visibility


def test_the_metric_is_a_weighted_difference_of_lightness_chroma_and_hue(rng):
    target, error = rng.uniform(0.02, 1, (200, 3)), rng.normal(0, 1e-5, (200, 3))
    first, second = (
        xyz2lab(x @ srgb.rgb_to_xyz().T) * [2, 1.35, 1] for x in (target, target + error)
    )
    chroma, other = (np.hypot(lab[:, 1], lab[:, 2]) for lab in (first, second))
    apart = (second - first) ** 2
    hue = apart[:, 1] + apart[:, 2] - (other - chroma) ** 2
    expected = apart[:, 0] + ((other - chroma) / (1 + 0.01 * chroma)) ** 2
    expected += hue / (1 + 0.015 * chroma) ** 2 + (450 * error**2 / (target + 0.001)).sum(axis=1)
    metric = np.array(visibility.visible_metric(jnp.asarray(target.T)), float)
    np.testing.assert_allclose(np.einsum("ni,ijn,nj->n", error, metric, error), expected, rtol=0.08)


def test_the_slope_is_twice_the_derivative():
    squared = jnp.geomspace(1e-3, 1e4, 50)
    derivative = jax.vmap(jax.grad(visibility.visible_error))(squared)
    np.testing.assert_allclose(visibility.visible_error_slope(squared), 2 * derivative, rtol=0.01)


@pytest.mark.parametrize("fields", [1, 2, 3, 4])
def test_the_swing_is_the_variance_of_the_fields(rng, fields):
    luminance = rng.random(fields)
    found = luminance @ visibility.swing_form(fields) @ luminance
    assert found == pytest.approx(2 * fields * luminance.var())


def test_flat_areas_weigh_most_up_to_their_edges_and_detail_least(rng):
    samples = np.full((3, 30, 30), 0.02, np.float32)
    samples[0, 10:20] = 1
    samples[2, 4:6, 14:16] = 0.8
    samples[:, 20:] = rng.uniform(0, 1, (3, 10, 30))
    weight = np.asarray(visibility.area_weight(jnp.asarray(samples)))
    np.testing.assert_allclose(weight[[3, 9, 10, 19], 15], 4, rtol=0.01)
    np.testing.assert_allclose(weight[4:6, 14:16], 1, rtol=0.01)
    np.testing.assert_allclose(weight[23:27, 3:27], 1, rtol=0.02)
