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
    expected = apart[:, 0] + ((other - chroma) / (1 + 0.03 * chroma)) ** 2
    expected += hue / (1 + 0.015 * chroma) ** 2 + (450 * error**2 / (target + 0.001)).sum(axis=1)
    expected *= (1 + np.minimum(chroma / 100, 1) ** 4) ** 2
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
