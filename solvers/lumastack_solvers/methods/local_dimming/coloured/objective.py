"""The forces on each block's light in each LED colour.

With M the light of a pixel's three open subpixels, a colour y needs the transmittances t = M⁻¹ y.
The colours within reach form a parallelepiped, with two faces for each subpixel. If t_k passes its
bound by d_k, then y is outside that face by the squared distance

    d_k² / (a_k W⁻¹ a_k)

where a_k is row k of M⁻¹ and W the metric, in about ΔE00. That covers clipping, leakage, and a
colour that the local light puts out of gamut. The other subpixels can follow a clipped one, so a
white object or its halo costs what its worst LED colour makes it cost, and a tint gains nothing.
The cost is the mean of these distances or of their squares, with the panel's rounding.
"""

import jax.numpy as jnp
from jax import Array

from lumastack_solvers.methods.local_dimming.coloured.swatches import Swatches, inverse
from lumastack_solvers.methods.local_dimming.objective import L1_CORNER, Forces, Weights
from lumastack_solvers.xla.planes import dot, product, stored

_DARKNESS = 1e-6  # stands in for no light at all, so that it can be divided by


def forces(light: Array, blocks: Swatches, weights: Weights) -> Forces:
    """The derivatives of the cost, at (colours, down, across) backlight.

    Subpixels and channels are axes here, so that each result is one short, vectorised loop.
    """
    lit = jnp.maximum(light, _DARKNESS).reshape(len(light), -1)
    colours = weights.ceiling * blocks.colours
    columns = product(colours.reshape(len(light), 9).T, lit).reshape(3, 3, 1, -1)
    rows = [stored(part) for part in inverse(columns)]

    needed = dot(rows, blocks.wanted[:, None])
    opened = stored(jnp.clip(needed, blocks.leakage[None] / weights.ceiling, 1))
    excess = needed - opened
    tolerance = dot([dot(each[:, None], rows) for each in blocks.tolerance], rows)
    gain = blocks.shares[None] * jnp.where(excess > 0, 1, weights.halo) * (excess != 0)
    size = jnp.sqrt(jnp.maximum(excess**2, L1_CORNER**2 * tolerance) * tolerance)
    curvature = gain / jnp.where(weights.squared, tolerance / 2, size)

    # (colours, subpixels, swatches, blocks) by how much each colour's light lowers each excess.
    passed = product(colours.transpose(2, 0, 1).reshape(-1, 3), opened.reshape(3, -1))
    passed = passed.reshape(3, len(light), 1, *opened.shape[1:])
    relief = dot([row[None] for row in rows], passed)
    force = (curvature * excess)[None] * relief
    up, down, stiffness = (
        _total(part).reshape(light.shape)
        for part in (jnp.maximum(force, 0), jnp.maximum(-force, 0), curvature[None] * relief**2)
    )
    return Forces(up, down + _rounding(light, blocks, weights), stiffness)


def _total(parts: Array) -> Array:
    """The sum over subpixels and swatches. Unrolled, because XLA vectorises a reduction badly."""
    terms = [term for part in jnp.unstack(parts, axis=1) for term in jnp.unstack(part, axis=1)]
    return sum(terms[1:], terms[0])


def _rounding(light: Array, blocks: Swatches, weights: Weights) -> Array:
    """The panel's steps shrink with the light, as under white LEDs."""
    step = 100 * blocks.scale.level(light) * weights.panel_step
    slope = 100 * blocks.scale.slope(light) * weights.panel_step
    return jnp.where(weights.squared, step / 6, 1 / 4) * slope * (blocks.peak > 0) / light.size
