import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import least_squares
from skimage.color import xyz2lab

import lumastack
from lumastack_formats.colour import srgb
from lumastack_solvers.methods.mixed_primary.opponent import CIELAB, IPT, gauss_newton

pytestmark = pytest.mark.slow


def ipt(xyz):
    return IPT.opponents @ (IPT.cones @ xyz) ** 0.43


def test_ipt_gives_a_published_colour_and_a_neutral_white():
    """The first is the example in colour-science's documentation."""
    xyz = np.array([[0.20654008, 0.12197225, 0.05136952], srgb.WHITE_XYZ]).T
    opponents = IPT.opponents @ np.array(IPT.compress(jnp.asarray(xyz))[0])
    np.testing.assert_allclose(opponents.T, [[0.3843, 0.3849, 0.1889], [1, 0, 0]], atol=2e-4)


@pytest.mark.parametrize(("space", "exact", "rho"), [(CIELAB, xyz2lab, 1.5e5), (IPT, ipt, 25)])
def test_five_newton_steps_reach_the_optimum_of_an_independent_solver(rng, space, exact, rho):
    light = rng.uniform(0.2, 1, (3, 12)) * np.geomspace(0.015, 1, 12)
    target, anchor = (srgb.rgb_to_xyz() @ (light * k) for k in (1, rng.uniform(0.5, 1.5, (3, 12))))
    xyz = jnp.asarray(target)
    wanted, _ = space.compress(xyz)
    for _ in range(5):
        xyz = gauss_newton(space, xyz, wanted, jnp.asarray(anchor), rho)

    def residual(x, goal, near):
        return np.concatenate([exact(x) - exact(goal), np.sqrt(rho / 2) * (x - near)])

    for found, *given in zip(np.asarray(xyz).T, target.T, anchor.T, strict=True):
        best = least_squares(residual, given[0], args=given, gtol=1e-13, ftol=1e-13).x
        np.testing.assert_allclose(found, best, rtol=1e-3)


@pytest.mark.parametrize("space", ["lab", "ipt"])
def test_it_beats_as_many_linear_sweeps_in_colour_error(display, photos, space):
    photo = photos["astronaut"]
    perceptual = lumastack.render(
        photo, display, "mixed-primary-admm", space=space, similarity=0, iterations=10
    )
    linear = lumastack.render(photo, display, "mixed-primary-als", iterations=200)
    errors = [lumastack.measure(photo, layers)["delta_e"] for layers in (perceptual, linear)]
    assert errors[0] < 0.95 * errors[1]
