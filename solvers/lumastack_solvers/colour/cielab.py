"""CIELAB and the CIEDE2000 difference."""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from lumastack_formats.colour import srgb
from lumastack_solvers.colour.roots import safe_sqrt
from lumastack_solvers.colour.srgb import RGB_TO_XYZ
from lumastack_solvers.xla.approximate import angle, sine
from lumastack_solvers.xla.kernel import kernel
from lumastack_solvers.xla.planes import Planes, dot, power, transform

RGB_TO_RELATIVE_XYZ = RGB_TO_XYZ / srgb.WHITE_XYZ[:, None]
"""To X / Xn, Y / Yn, Z / Zn, which CIELAB starts from."""
LAB_KNEE = (6 / 29) ** 3
"""Below this, CIELAB's cube root gives way to a line."""
HUE_WAVES = [
    (size, math.radians(shift)) for size, shift in ((-0.17, -30), (0.24, 0), (0.32, 6), (-0.2, -63))
]
"""Size and phase of the four cosines in CIEDE2000's T."""


def lab(light: Planes) -> list[Array]:
    """CIE 1976 L*, a*, b* of linear sRGB light, whose white is 1."""
    return lab_of_xyz(transform(RGB_TO_RELATIVE_XYZ, light))


def lab_of_xyz(relative_xyz: Planes) -> list[Array]:
    """L*, a*, b* of X / Xn, Y / Yn, Z / Zn. The line below the knee goes on below zero."""
    return lab_of_roots(*map(lab_root, relative_xyz))


def lab_root(relative: Array) -> Array:
    return jnp.where(relative > LAB_KNEE, power(relative, 1 / 3), relative * (841 / 108) + 4 / 29)


def lab_of_roots(x: Any, y: Any, z: Any) -> list[Any]:
    """L*, a*, b* from the cube roots of the relative X, Y and Z, in any array library."""
    return [116 * y - 16, 500 * (x - y), 200 * (y - z)]


def delta_e_2000(first: Planes, second: Planes) -> Array:
    """CIEDE2000 between two CIELAB colours, after Sharma, Wu and Dalal 2005, Eq. 2 to 22.

    Its gradient is finite everywhere, also for greys and for equal colours.
    """
    (l1, a1, b1), (l2, a2, b2) = first, second
    stretch = 1.5 - 0.5 * chroma_ramp((_length(a1, b1) + _length(a2, b2)) / 2)
    a1, a2 = stretch * a1, stretch * a2
    c1, c2 = _length(a1, b1), _length(a2, b2)
    h1, h2 = _angle(a1, b1), _angle(a2, b2)
    turn = h2 - h1
    # Exactly opposite hues count as half a turn apart, however float32 rounds their angles.
    wraps = jnp.abs(turn) > np.pi + 1e-6
    turn = jnp.where(wraps, turn - jnp.sign(turn) * 2 * np.pi, turn)
    hue = (h1 + h2) / 2
    hue += jnp.where(wraps, jnp.where(hue < np.pi, np.pi, -np.pi), 0)
    chroma = (c1 + c2) / 2
    lightness_term = (l2 - l1) / lightness_scale((l1 + l2) / 2)
    chroma_term = (c2 - c1) / (1 + 0.045 * chroma)
    hue_term = 2 * safe_sqrt(c1 * c2) * sine(turn / 2) / (1 + 0.015 * chroma * hue_scale(hue))
    cross = blue_rotation(chroma, hue) * chroma_term * hue_term
    return safe_sqrt(jnp.maximum(lightness_term**2 + chroma_term**2 + hue_term**2 + cross, 0))


@kernel()
def lab_roots(light: Array) -> Array:
    """The `lab_root` of each relative X, Y and Z of (3, height, width) light.

    Stored, they are computed once, and the loop that compares two pictures is short enough for
    XLA to vectorise.
    """
    return lab_root(dot(jnp.asarray(RGB_TO_RELATIVE_XYZ.T[:, :, None, None]), light[:, None]))


@kernel()
def delta_e_of_roots(first: Array, second: Array) -> Array:
    return delta_e_2000(lab_of_roots(*first), lab_of_roots(*second))


def chroma_ramp(chroma: Array) -> Array:
    """From 0 for greys to 1 for strong colours: the root in CIEDE2000's G and R_C."""
    seventh = (chroma / 25) ** 7
    return safe_sqrt(1 - 1 / (1 + seventh))


def lightness_scale(lightness: Array) -> Array:
    """CIEDE2000's S_L."""
    offset = (lightness - 50) ** 2
    return 1 + 0.015 * offset / jnp.sqrt(20 + offset)


def hue_scale(hue: Array) -> Array:
    """CIEDE2000's T, for a hue in radians."""
    waves = [sine(n * hue + (shift + np.pi / 2)) for n, (_, shift) in enumerate(HUE_WAVES, 1)]
    return 1 + dot([size for size, _ in HUE_WAVES], waves)


def blue_rotation(chroma: Array, hue: Array) -> Array:
    """CIEDE2000's R_T, for a hue in radians from 0 to 2 pi."""
    twist = np.radians(60) * jnp.exp(-(((jnp.degrees(hue) - 275) / 25) ** 2))
    return -2 * chroma_ramp(chroma) * sine(twist)


def _length(a: Array, b: Array) -> Array:
    return safe_sqrt(a * a + b * b)


@jax.custom_jvp
def _angle(a: Array, b: Array) -> Array:
    """The hue angle, whose gradient is 0 for a grey and not NaN."""
    return angle(a, b)


@_angle.defjvp
def _angle_jvp(primals: tuple[Array, Array], tangents: tuple[Array, Array]) -> tuple[Array, Array]:
    (a, b), (da, db) = primals, tangents
    squared_chroma = a * a + b * b + 1e-20
    return _angle(a, b), a / squared_chroma * db - b / squared_chroma * da
