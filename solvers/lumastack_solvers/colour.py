"""Colour science on planes: sRGB, CIELAB and the CIEDE2000 difference."""

import math
from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from lumastack_formats import srgb
from lumastack_solvers.approximate import polynomial

Planes = Sequence[Array] | Array
"""One array for each channel. Kept apart, they compile to one vectorised loop on the CPU."""

RGB_TO_XYZ = srgb.rgb_to_xyz()
RGB_TO_RELATIVE_XYZ = RGB_TO_XYZ / srgb.WHITE_XYZ[:, None]
"""To X / Xn, Y / Yn, Z / Zn, which CIELAB starts from."""
LAB_KNEE = (6 / 29) ** 3
"""Below this, CIELAB's cube root gives way to a line."""
HUE_WAVES = [
    (size, math.radians(shift)) for size, shift in ((-0.17, -30), (0.24, 0), (0.32, 6), (-0.2, -63))
]
"""Size and phase of the four cosines in CIEDE2000's T."""

# Far beyond any display's reach, and small enough that no product in a solver overflows.
_MOST_LIGHT = 64.0
_srgb_curve = polynomial(lambda code: ((code / 255 + 0.055) / 1.055) ** 2.4, 10, 255, 7)


def power(base: Array, exponent: Array | float) -> Array:
    """base ** exponent, and 0 where base is not positive. Several times faster than `**`."""
    return jnp.where(base > 0, jnp.exp(exponent * jnp.log(jnp.maximum(base, 1e-30))), 0)


def transform(matrix: NDArray[np.float64], planes: Planes) -> list[Array]:
    """A constant matrix times the colour at every pixel."""
    return [dot([float(entry) for entry in row], planes) for row in matrix]


def dot(left: Planes | Sequence[float], right: Planes) -> Array:
    """The scalar product at every pixel."""
    total = left[0] * right[0]
    for channel in range(1, len(left)):
        total = total + left[channel] * right[channel]
    return total


def stack(planes: Planes) -> Array:
    """`jnp.stack` by selection, which stays inside one vectorised loop where a join would not."""
    index = jnp.arange(len(planes)).reshape(-1, *[1] * planes[0].ndim)
    chosen = planes[0][None]
    for place in range(1, len(planes)):
        chosen = jnp.where(index == place, planes[place], chosen)
    return chosen


def target_light(picture: Array) -> list[Array]:
    """The red, green and blue light of a (..., 3) picture of uint8 sRGB codes or float light."""
    return [decode(picture[..., channel]) for channel in range(3)]


def decode(values: Array) -> Array:
    """Linear light from uint8 sRGB codes; floats are light already."""
    if values.dtype != jnp.uint8:
        return jnp.clip(values, -_MOST_LIGHT, _MOST_LIGHT)
    encoded = values.astype(jnp.float32)
    # The polynomial is within a hundredth of a code, and faster than a power or a table.
    return jnp.where(encoded <= 255 * 0.04045, encoded * (1 / 255 / 12.92), _srgb_curve(encoded))


def linear_to_srgb(light: Array) -> Array:
    return jnp.where(light <= 0.0031308, light * 12.92, 1.055 * power(light, 1 / 2.4) - 0.055)


def lab(light: Planes) -> list[Array]:
    """CIE 1976 L*, a*, b* of linear sRGB light, whose white is 1."""
    x, y, z = (
        jnp.where(value > LAB_KNEE, power(value, 1 / 3), value * (841 / 108) + 4 / 29)
        for value in transform(RGB_TO_RELATIVE_XYZ, light)
    )
    return [116 * y - 16, 500 * (x - y), 200 * (y - z)]


def delta_e_2000(first: Planes, second: Planes) -> Array:
    """CIEDE2000 between two CIELAB colours, after Sharma, Wu and Dalal 2005, Eq. 2 to 22."""
    (l1, a1, b1), (l2, a2, b2) = first, second
    stretch = 1.5 - 0.5 * chroma_ramp((_length(a1, b1) + _length(a2, b2)) / 2)
    a1, a2 = stretch * a1, stretch * a2
    c1, c2 = _length(a1, b1), _length(a2, b2)
    h1, h2 = (jnp.arctan2(b, a) % (2 * np.pi) for a, b in ((a1, b1), (a2, b2)))
    turn = h2 - h1
    # Exactly opposite hues count as half a turn apart, however float32 rounds their angles.
    wraps = jnp.abs(turn) > np.pi + 1e-6
    turn = jnp.where(wraps, turn - jnp.sign(turn) * 2 * np.pi, turn)
    hue = ((h1 + h2) / 2 + jnp.where(wraps, np.pi, 0)) % (2 * np.pi)
    chroma = (c1 + c2) / 2
    lightness_term = (l2 - l1) / lightness_scale((l1 + l2) / 2)
    chroma_term = (c2 - c1) / (1 + 0.045 * chroma)
    hue_term = 2 * jnp.sqrt(c1 * c2) * jnp.sin(turn / 2) / (1 + 0.015 * chroma * hue_scale(hue))
    cross = blue_rotation(chroma, hue) * chroma_term * hue_term
    return jnp.sqrt(jnp.maximum(lightness_term**2 + chroma_term**2 + hue_term**2 + cross, 0))


def chroma_ramp(chroma: Array) -> Array:
    """From 0 for greys to 1 for strong colours: the root in CIEDE2000's G and R_C."""
    seventh = (chroma / 25) ** 7
    return jnp.sqrt(1 - 1 / (1 + seventh))


def lightness_scale(lightness: Array) -> Array:
    """CIEDE2000's S_L."""
    offset = (lightness - 50) ** 2
    return 1 + 0.015 * offset / jnp.sqrt(20 + offset)


def hue_scale(hue: Array) -> Array:
    """CIEDE2000's T, for a hue in radians."""
    waves = [jnp.cos(turns * hue + shift) for turns, (_, shift) in enumerate(HUE_WAVES, 1)]
    return 1 + dot([size for size, _ in HUE_WAVES], waves)


def blue_rotation(chroma: Array, hue: Array) -> Array:
    """CIEDE2000's R_T, for a hue in radians from 0 to 2 pi."""
    angle = np.radians(60) * jnp.exp(-(((jnp.degrees(hue) - 275) / 25) ** 2))
    return -2 * chroma_ramp(chroma) * jnp.sin(angle)


def _length(a: Array, b: Array) -> Array:
    return jnp.sqrt(a * a + b * b)
