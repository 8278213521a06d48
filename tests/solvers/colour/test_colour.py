import jax
import jax.numpy as jnp
import numpy as np
import pytest
from skimage.color import deltaE_ciede2000, xyz2lab

from lumastack_formats.colour import srgb
from lumastack_solvers.colour.cielab import delta_e_2000, lab
from lumastack_solvers.colour.local_metric import local_metric
from lumastack_solvers.colour.srgb import decode, linear_to_srgb
from lumastack_solvers.xla.approximate import fit_root, fitted_root, inverse_root, rounded


def reference_lab(light):
    return xyz2lab(light.T.astype(np.float64) @ srgb.rgb_to_xyz().T)


def test_ciede2000_gives_sharmas_published_values(test_data):
    table = np.loadtxt(test_data / "colour/ciede2000_sharma.csv", delimiter=",", skiprows=1).T
    found = delta_e_2000(*jax.numpy.asarray(table[:6]).reshape(2, 3, -1))
    np.testing.assert_allclose(found, table[6], atol=2e-4)


def test_lab_and_ciede2000_agree_with_scikit_image(rng):
    first, second = rng.random((2, 3, 99 * 331), np.float32) ** 3
    np.testing.assert_allclose(np.transpose(lab(first)), reference_lab(first), atol=2e-3)
    found = jax.jit(lambda a, b: delta_e_2000(lab(a), lab(b)))(first, second)
    expected = deltaE_ciede2000(reference_lab(first), reference_lab(second))
    # The formula jumps where two hues are opposite, so a rounding can fall on either side.
    assert np.quantile(np.abs(found - expected), 0.999) < 2e-3


def test_every_srgb_code_decodes_to_within_a_hundredth_of_a_code():
    codes = np.arange(256, dtype=np.uint8)
    light = decode(jax.numpy.asarray(codes))
    np.testing.assert_allclose(light, srgb.decode(codes), rtol=2e-4)
    np.testing.assert_allclose(255 * linear_to_srgb(light), codes, atol=0.01)


@pytest.mark.parametrize("degree", [2, 3])
def test_inverse_roots_keep_their_stated_precision(degree):
    x = np.geomspace(1e-20, 1e20, 20_001, dtype=np.float32)
    np.testing.assert_allclose(inverse_root(x, degree), x ** (-1 / degree), rtol=3e-3)


@pytest.mark.parametrize("gamma", [1.8, 2.2, 2.6])
def test_a_fitted_root_keeps_its_tolerance_down_to_black(gamma):
    tolerance = 0.02 / 255
    codes = np.linspace(0.4 / 255, 1, 5000)
    coefficients = jnp.asarray(fit_root(1 / gamma, codes[0], tolerance))
    found = fitted_root(coefficients, jnp.asarray([0, *codes**gamma], jnp.float32))
    np.testing.assert_allclose(found, [0, *codes], atol=1.1 * tolerance, rtol=0)


def test_a_root_that_cannot_be_fitted_so_closely_is_not_offered():
    assert fit_root(1 / 2.2, 0.4 / 65535, 0.02 / 65535) is None


def test_rounding_by_addition_is_rounding(rng):
    values = rng.uniform(-0.49, 65535, 5000).astype(np.float32)
    np.testing.assert_array_equal(jax.jit(rounded)(values), np.rint(values))


def test_the_local_metric_predicts_small_ciede2000_errors(rng):
    target = 0.002 + rng.random((3, 5000)) ** 3
    error = 1e-3 * target * rng.normal(size=target.shape)
    metric = np.array(local_metric(jax.numpy.asarray(target)), np.float64)
    predicted = np.sqrt(np.einsum("in,ijn,jn->n", error, metric, error))
    miss = np.abs(predicted / deltaE_ciede2000(*map(reference_lab, (target, target + error))) - 1)
    assert np.median(miss) < 0.01
    assert np.quantile(miss, 0.99) < 0.1


def test_the_local_metric_is_positive_definite_even_outside_the_gamut(rng):
    corners = np.array(np.meshgrid(*[[-64, -0.2, 0, 1e-6, 1, 64]] * 3)).reshape(3, -1)
    target = np.concatenate([corners, rng.uniform(-0.3, 2, (3, 2000))], axis=1)
    eigenvalues = np.linalg.eigvalsh(np.array(local_metric(jax.numpy.asarray(target)), float).T)
    assert (eigenvalues[:, 0] > -1e-6 * eigenvalues[:, 2]).all()
    assert (eigenvalues[:, 2] > 0).all()
