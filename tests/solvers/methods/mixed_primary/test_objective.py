import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import minimize

from lumastack_formats.colour import srgb
from lumastack_solvers.methods.mixed_primary import objective
from lumastack_solvers.methods.mixed_primary.objective import Pixels, Weights
from lumastack_solvers.methods.shared.field_colours import Order
from lumastack_solvers.model.optics import Optics

WEIGHTS = Weights(similarity=50, breakup=0.02, flicker=30, power=0, change=0)


def cost(opening, backlight, target, metric):
    """One pixel's q as the module states it, for a picture that is not smooth at all."""
    fields, luminance = len(backlight), srgb.rgb_to_xyz()[1]
    others = np.delete(np.arange(fields), objective.main_field(fields))
    energy = np.einsum("fi,ij,fj->f", backlight, metric, backlight)
    residual = opening @ backlight - target
    impurity = (target.min() + 0.005 * target.max()) / (target.min() + 0.05 * target.max())
    similarity = WEIGHTS.similarity * 0.05 * (luminance @ target + 0.00886) ** (-4 / 3)
    evenness = impurity * (WEIGHTS.flicker + similarity)
    return (
        residual @ metric @ residual
        + WEIGHTS.breakup * opening[others] ** 2 @ energy[others]
        + evenness * 2 * fields * np.var(opening * (backlight @ luminance))
    )


@pytest.mark.parametrize("fields", [2, 3])
def test_the_panel_and_the_gradient_are_those_of_the_stated_cost(display, rng, fields):
    optics = Optics.of(display)
    backlight, target = rng.uniform(0.05, 1, (fields, 3, 1, 6)), rng.uniform(0.05, 0.8, (3, 1, 6))
    pixels = Pixels.of(jnp.asarray(target), jnp.zeros((1, 6)))

    @jax.jit
    def solve(light):
        opening = objective.best_transmittance(light, pixels, WEIGHTS, optics)
        return opening, objective.backlight_gradient(light, opening, pixels, WEIGHTS)

    opening, gradient = (np.array(part, float) for part in solve(backlight))
    for x in range(6):
        given = target[:, 0, x], np.array(pixels.metric, float)[..., 0, x]

        def least(light, given=given):
            bounds = [(display.panel.leakage, 1)] * fields
            return minimize(
                cost, np.full(fields, 0.5), (light, *given), bounds=bounds, tol=1e-14
            ).fun

        def loss(light, least=least):
            padded = least(light) + objective.SOFTNESS**2
            return np.sqrt(padded) + padded / 2

        light, direction = backlight[..., 0, x], rng.normal(size=(fields, 3))
        assert cost(opening[:, 0, x], light, *given) == pytest.approx(least(light), rel=2e-3)
        slope = (loss(light + 1e-5 * direction) - loss(light - 1e-5 * direction)) / 2e-5
        assert np.vdot(gradient[..., 0, x], direction) == pytest.approx(slope, rel=0.02, abs=0.02)


@pytest.mark.parametrize("fields", [1, 2, 3])
def test_the_gradient_of_the_colours_order_is_that_of_its_cost(rng, fields):
    start, light = rng.uniform(0, 1, (2, fields, 3, 4, 5)).astype(np.float32)
    order = Order.of(jnp.asarray(start), jnp.asarray(rng.random((4, 5))))

    def cost(light):
        chromaticity = light / (light.sum(axis=1, keepdims=True) + 0.01)
        apart = chromaticity - chromaticity[objective.main_field(fields)]
        along = (apart * order.direction).sum(axis=1, keepdims=True)
        return (order.weight * jnp.maximum(order.least - along, 0) ** 2).sum()

    found = jax.jit(order.gradient)(light)
    np.testing.assert_allclose(found, jax.jit(jax.grad(cost))(light), atol=1e-5)
    assert found.any() == (fields > 1)
    assert not jax.jit(order.gradient)(start).any()
