import jax
import numpy as np

from lumastack_solvers.model.optics import Optics
from lumastack_solvers.model.spreads.banded import BandedSpread


def spread_of(make_display, rows, sigma_px):
    spread = {"kind": "gaussian", "sigma_px": sigma_px}
    return Optics.of(make_display({"height": 400}, {"rows": rows, "spread": spread})).spread


def test_it_gives_the_dense_light_and_adjoint(make_display, rng):
    dense = spread_of(make_display, 200, 1.5)
    banded = BandedSpread.of(dense)
    assert isinstance(banded, BandedSpread)
    assert banded.up is not None
    drive, image = (rng.random((2, *shape), np.float32) for shape in (dense.grid, dense.shape))
    light, pulled = jax.jit(lambda s: (s.diffuse(drive), s.adjoint(image)))(banded)
    np.testing.assert_allclose(light, dense.diffuse(drive), rtol=1e-5, atol=1e-7)
    np.testing.assert_allclose(pulled, dense.adjoint(image), rtol=1e-5, atol=1e-7)


def test_a_wide_spread_stays_dense(make_display):
    dense = spread_of(make_display, 9, 40)
    assert BandedSpread.of(dense) is dense
