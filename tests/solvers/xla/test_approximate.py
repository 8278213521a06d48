import colour
import jax
import numpy as np
import pytest

from lumastack_solvers.xla.approximate import (
    angle,
    fit_curve,
    fitted_curve,
    rough_log2,
    rough_power,
    rough_softplus,
    sine,
)


def test_logarithms_and_powers_keep_their_stated_bounds():
    x = np.geomspace(1e-12, 1e5, 50_000, dtype=np.float32)
    np.testing.assert_allclose(jax.jit(rough_log2)(x), np.log2(x), atol=4e-4)
    for exponent in 1 / 2.4, 0.88:
        np.testing.assert_allclose(jax.jit(rough_power)(x, exponent), x**exponent, rtol=4e-4)


def test_softplus_keeps_its_stated_bound():
    x = np.linspace(-120, 40, 50_000, dtype=np.float32)
    np.testing.assert_allclose(jax.jit(rough_softplus)(x), np.logaddexp2(0, x), atol=2e-4)


SIGNALS = np.linspace(0, 1, 2**16)


@pytest.mark.parametrize(
    ("light", "error"), [(colour.models.eotf_ST2084(SIGNALS), 2e-4), (SIGNALS**2.4, 1e-3)]
)
def test_a_fitted_curve_keeps_its_stated_bound_and_black(light, error):
    found = jax.jit(fitted_curve)(fit_curve(light), np.float32(SIGNALS))
    np.testing.assert_allclose(found, light, rtol=error, atol=error * 1e-6 * light[-1])
    assert found[0] == 0


def test_a_curve_with_a_knee_is_not_fitted():
    assert fit_curve(colour.models.eotf_sRGB(SIGNALS)) is None


def test_sines_and_angles_have_the_precision_of_float32():
    turn = np.linspace(-13, 13, 50_001, dtype=np.float32)
    np.testing.assert_allclose(jax.jit(sine)(turn), np.sin(turn), atol=2e-6)
    turn = np.linspace(0, 6.283, 50_001)
    np.testing.assert_allclose(jax.jit(angle)(7 * np.cos(turn), 7 * np.sin(turn)), turn, atol=2e-6)
    assert angle(np.float32(0), np.float32(0)) == 0
