"""The cost of a backlight, and the forces that it puts on each block's light.

With g the `ErrorScale`, a subpixel whose target is y, in the light b, has the errors

    clipping = 100 max(g(y) - g(b), 0)        leakage = 100 max(g(leakage b) - g(y), 0)

and otherwise only that of the panel's rounding, whose steps shrink with b. The cost is the mean
of their squares or sizes, plus `power` times the LEDs' mean drive: Burini 2013, Eq. 2.41, taken
in the perceptual domain.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from lumastack_solvers.methods.local_dimming.histograms import BRIGHT_LEVELS, Histograms
from lumastack_solvers.xla.planes import dot

L1_CORNER = 0.2
"""Half an sRGB code: smaller errors are squared, so that L1 has a gradient."""


class Weights(NamedTuple):
    power: float
    halo: float
    """Of leakage, where clipping has 1."""
    squared: bool
    """L2, or else L1."""
    ceiling: float
    """The transmittance above which a subpixel counts as clipped."""
    panel_step: float
    """One code, as a share of the greatest."""


class Forces(NamedTuple):
    """The cost's gradient is `down - up`. None is negative."""

    up: Array
    down: Array
    stiffness: Array
    """Gauss-Newton curvature."""


def cost(light: Array, blocks: Histograms, weights: Weights) -> Array:
    """Each block's part of the cost, without power, at (down, across) backlight."""
    reach, clipped, leaked = _errors(light, blocks, weights)
    gain, corner = _huber(weights)

    def total(errors: list[Array], counts: Array) -> Array:
        held = [jnp.clip(error, 0, corner) for error in errors]
        return gain * dot(counts, [h * (e - h / 2) for h, e in zip(held, errors, strict=True)])

    step = reach * weights.panel_step
    rounding = _lit(blocks) * jnp.where(weights.squared, step**2 / 12, step / 4)
    return total(clipped, blocks.bright) + weights.halo * total(leaked, blocks.dark) + rounding


def forces(light: Array, blocks: Histograms, weights: Weights) -> Forces:
    """The derivatives of `cost`."""
    reach, clipped, leaked = _errors(light, blocks, weights)
    up, clip_curvature = _derivatives(clipped, blocks.bright, weights)
    down, leak_curvature = _derivatives(leaked, blocks.dark, weights)
    reach_slope, floor_slope = (
        100 * blocks.scale.slope(light, passed) for passed in (weights.ceiling, blocks.leakage)
    )
    step = reach * weights.panel_step
    rounding = _lit(blocks) * jnp.where(weights.squared, step / 6, 1 / 4) * weights.panel_step
    return Forces(
        up * reach_slope,
        weights.halo * down * floor_slope + rounding * reach_slope,
        clip_curvature * reach_slope**2 + weights.halo * leak_curvature * floor_slope**2,
    )


def _errors(
    light: Array, blocks: Histograms, weights: Weights
) -> tuple[Array, list[Array], list[Array]]:
    """The brightest level within reach, and the signed error of each bright and each dark bin.

    A panel's curve is close to the scale, so one code is about that level times `panel_step`.
    """
    reach = 100 * blocks.scale.level(light, weights.ceiling)
    floor = 100 * blocks.scale.level(light, blocks.leakage)
    clipped = [100 * level * blocks.peak - reach for level in BRIGHT_LEVELS]
    leaked = [floor - 100 * level * blocks.dark_step for level in range(len(blocks.dark))]
    return reach, clipped, leaked


def _lit(blocks: Histograms) -> Array:
    return jnp.maximum(1 / blocks.peak.size - blocks.dark[0], 0)


def _huber(weights: Weights) -> tuple[Array, Array]:
    """The curvature of the cost of a small error, and the error beyond which it has none."""
    squared = weights.squared
    return jnp.where(squared, 2, 1 / L1_CORNER), jnp.where(squared, jnp.inf, L1_CORNER)


def _derivatives(errors: list[Array], counts: Array, weights: Weights) -> tuple[Array, Array]:
    """Slope and curvature of the cost of a histogram's positive errors, as they grow together."""
    gain, corner = _huber(weights)
    slope = curvature = jnp.zeros(())
    for error, count in zip(errors, counts, strict=True):
        slope += count * jnp.clip(error, 0, corner)
        curvature += jnp.where((error > 0) & (error < corner), count, 0)
    return gain * slope, gain * curvature
