"""The two ways in which Hammer et al. find the panel for three local primaries."""

from typing import Literal

import jax.numpy as jnp
from jax import Array

from lumastack_solvers.colour.srgb import LUMINANCE, RGB_TO_XYZ
from lumastack_solvers.methods.colour_sequential.least_squares import normal_equations
from lumastack_solvers.methods.colour_sequential.three_leds import DARK
from lumastack_solvers.model.box import Matrix, solve_box, solve_free
from lumastack_solvers.xla.planes import Planes, dot, transform

PanelSolve = Literal["exact", "soft-clip"]

_KNEE = 0.1


def transmittances(
    backlight: Array, target: Planes, leakage: Array, solve: PanelSolve
) -> list[Array]:
    """Each field's transmittance, for (3 fields, 3, height, width) light and a target's planes."""
    if solve == "exact":
        return solve_box(*_normal_equations(backlight, target), leakage)
    opening = unlimited_transmittances(backlight, target)
    widest = greatest(opening)
    scale = soft_clip(widest) / (widest + DARK)
    return [scale * field for field in opening]


def unlimited_transmittances(backlight: Array, target: Planes) -> list[Array]:
    """The pseudo-inverse's answer, which may pass 1.

    Where it is negative, it is drawn towards equal transmittances of the target's luminance.
    """
    free = solve_free(*_normal_equations(backlight, target))
    even = jnp.maximum(dot(LUMINANCE, target), 0) / (
        dot(LUMINANCE, backlight[0] + backlight[1] + backlight[2]) + DARK
    )
    lacking = jnp.maximum(-jnp.minimum(jnp.minimum(free[0], free[1]), free[2]), 0)
    kept = even / (even + lacking + DARK)
    return [jnp.maximum(even + kept * (field - even), 0) for field in free]


def soft_clip(level: Array) -> Array:
    """The identity up to 0.9, then a parabola that levels off at 1 when it is given 1.1."""
    over = jnp.clip(level - (1 - _KNEE), 0, 2 * _KNEE)
    return jnp.minimum(level, 1 + _KNEE) - over * over / (4 * _KNEE)


def greatest(planes: Planes) -> Array:
    """The greatest of three planes at every pixel."""
    return jnp.maximum(jnp.maximum(planes[0], planes[1]), planes[2])


def _normal_equations(backlight: Array, target: Planes) -> tuple[Matrix, list[Array]]:
    """Eq. 3, whose error is in CIE XYZ."""
    primaries = [transform(RGB_TO_XYZ, field) for field in backlight]
    return normal_equations(primaries, transform(RGB_TO_XYZ, target))
