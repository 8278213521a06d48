"""The two ways in which Hammer et al. find the panel for three local primaries."""

from collections.abc import Sequence
from typing import Literal

import jax.numpy as jnp
from jax import Array

from lumastack_solvers.colour.srgb import RGB_TO_XYZ
from lumastack_solvers.methods.colour_sequential.least_squares import normal_equations
from lumastack_solvers.methods.colour_sequential.three_leds import DARK
from lumastack_solvers.model.box import solve_box, solve_free
from lumastack_solvers.xla.planes import Planes, transform

PanelSolve = Literal["exact", "soft-clip"]

_KNEE = 0.1


def transmittances(
    backlight: Array, target: Planes, leakage: Array, solve: PanelSolve
) -> list[Array]:
    """Each field's transmittance, for (3 fields, 3, height, width) light and a target's planes."""
    return transmittances_in_xyz(*_in_xyz(backlight, target), leakage, solve)


def transmittances_in_xyz(
    fields: Sequence[Planes], target: Planes, leakage: Array, solve: PanelSolve
) -> list[Array]:
    """The same for light in CIE XYZ, in which Eq. 3 takes the error."""
    if solve == "exact":
        return solve_box(*normal_equations(fields, target), leakage)
    opening = _unlimited(fields, target)
    widest = greatest(opening)
    scale = soft_clip(widest) / (widest + DARK)
    return [scale * field for field in opening]


def unlimited_transmittances(backlight: Array, target: Planes) -> list[Array]:
    """The pseudo-inverse's answer, which may pass 1.

    Where it is negative, it is drawn towards equal transmittances of the target's luminance.
    """
    return _unlimited(*_in_xyz(backlight, target))


def _unlimited(fields: Sequence[Planes], target: Planes) -> list[Array]:
    free = solve_free(*normal_equations(fields, target))
    even = jnp.maximum(target[1], 0) / (jnp.maximum(sum(field[1] for field in fields), 0) + DARK)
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


def _in_xyz(backlight: Array, target: Planes) -> tuple[list[list[Array]], list[Array]]:
    return [transform(RGB_TO_XYZ, field) for field in backlight], transform(RGB_TO_XYZ, target)
