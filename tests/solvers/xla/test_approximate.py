import jax
import numpy as np

from lumastack_solvers.xla.approximate import angle, rough_log2, rough_power, sine


def test_logarithms_and_powers_keep_their_stated_bounds():
    x = np.geomspace(1e-12, 1e5, 50_000, dtype=np.float32)
    np.testing.assert_allclose(jax.jit(rough_log2)(x), np.log2(x), atol=4e-4)
    for exponent in 1 / 2.4, 0.88:
        np.testing.assert_allclose(jax.jit(rough_power)(x, exponent), x**exponent, rtol=4e-4)


def test_sines_and_angles_have_the_precision_of_float32():
    turn = np.linspace(-13, 13, 50_001, dtype=np.float32)
    np.testing.assert_allclose(jax.jit(sine)(turn), np.sin(turn), atol=2e-6)
    turn = np.linspace(0, 6.283, 50_001)
    np.testing.assert_allclose(jax.jit(angle)(7 * np.cos(turn), 7 * np.sin(turn)), turn, atol=2e-6)
    assert angle(np.float32(0), np.float32(0)) == 0
