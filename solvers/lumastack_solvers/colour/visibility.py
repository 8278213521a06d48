"""How visible an error is: lightness before colour, and large errors before small ones.

The unit is about that of CIEDE2000 for an error of colour in a mid grey.
"""

import jax.numpy as jnp
from jax import Array

from lumastack_solvers.colour.cielab import LAB_KNEE
from lumastack_solvers.colour.local_metric import Metric, guarded, lab_jacobian, polar_jacobian
from lumastack_solvers.colour.srgb import LUMINANCE
from lumastack_solvers.xla.approximate import inverse_root
from lumastack_solvers.xla.planes import Planes, dot, stored, symmetric

SOFTNESS = 0.5
"""The error below which `visible_error` is quadratic, so that it has a gradient at 0."""

_LIGHTNESS = 2.0
_RED_GREEN = 1.35  # CIEDE2000 stretches a* by 1 to 1.5
# CIE 1994 has 0.045 for chroma, which forgives a glow on a flat colour, and greys a small one.
_PER_CHROMA, _PER_HUE = 0.01, 0.015
_CODE_ERROR, _CODE_FLOOR = 450.0, 0.001
_FLICKER_AT_60_HZ, _FLICKER_PER_HZ = 10.0, 0.92
_FLAT_WEIGHT = 4.0
_FLAT_REACH, _FLAT_TOLERANCE = 3, 0.01  # in samples, and in the square root of light
_PURE, _LEAST_IMPURITY = 0.05, 0.1


def visible_metric(target: Planes) -> Metric:
    """CIE 1994's colour difference near `target`, with lightness doubled, and `guarded`.

    The eye resolves lightness far more finely than colour, so a lightness error spoils edges.
    """
    (_, a, b), jacobian = lab_jacobian(target)
    _, (chroma, _, _), polar = polar_jacobian(a, b, jacobian, _RED_GREEN)
    per_chroma, per_hue = 1 / (1 + _PER_CHROMA * chroma), 1 / (1 + _PER_HUE * chroma)
    rows = [(_LIGHTNESS * dl, per_chroma * dc, per_hue * dh) for dl, dc, dh in polar]
    metric = symmetric(lambda i, j: dot(rows[i], rows[j]), 3)
    return guarded(metric, target, _CODE_ERROR, _CODE_FLOOR)


def area_weight(samples: Array) -> Array:
    """From 1 for detail to 4 for flat colour, at each of a lattice's (3, rows, columns) samples.

    Where the fields cannot show every colour, a stain on a flat area is seen by itself, while the
    wrong hue of an icon needs a comparison. A sample is flat if it equals two of its neighbours.
    """
    roots, reach = jnp.sqrt(jnp.maximum(samples, 0)), _FLAT_REACH
    padded = jnp.pad(roots, ((0, 0), (reach, reach), (reach, reach)), mode="edge")
    (rows, columns), alike = roots.shape[1:], jnp.zeros(roots.shape[1:])
    for down, across in ((0, reach), (2 * reach, reach), (reach, 0), (reach, 2 * reach)):
        apart = list(padded[:, down : down + rows, across : across + columns] - roots)
        alike += _FLAT_TOLERANCE**2 / (_FLAT_TOLERANCE**2 + dot(apart, apart))
    return stored(1 + (_FLAT_WEIGHT - 1) * jnp.minimum(alike / 2, 1) ** 2)


def visible_error(squared: Array, softness: float = SOFTNESS) -> Array:
    """The cost of an error, from its square: about the error plus half of its square.

    The first part makes flat colours exact. The second spares no small bright detail, and makes
    the errors of an area add up to nothing, so that what is left is noise and not a tint.
    """
    return jnp.sqrt(jnp.maximum(squared, 0) + softness**2) - softness + squared / 2


def visible_error_slope(squared: Array) -> Array:
    """Twice the derivative of `visible_error`, to two digits."""
    padded = jnp.maximum(squared, 0) + SOFTNESS**2
    root = padded * inverse_root(padded, 2)
    # It ends in a division, which XLA stores once instead of repeating it for every plane.
    return (1 + root) / root


def luminance_weight(target: Planes) -> Array:
    """What makes a squared error of luminance one of lightness, with 1 at white."""
    return inverse_root(jnp.maximum(dot(LUMINANCE, target), 0) + LAB_KNEE, 3) ** 4


def impurity(target: Planes) -> Array:
    """Near 1 for most colours, and a tenth for one that lacks a primary.

    Such a colour can share little of its light with a field of another colour before it pales. So
    a weight that evens the fields is scaled by this, or it would draw a glow around neighbours.
    """
    red, green, blue = target
    least = jnp.maximum(jnp.minimum(jnp.minimum(red, green), blue), 0) + 1e-6
    knee = _PURE * jnp.maximum(jnp.maximum(red, green), jnp.maximum(blue, 0))
    return (least + _LEAST_IMPURITY * knee) * inverse_root(least + knee, 2) ** 2


def flicker_weight(frame_rate_hz: float) -> float:
    """The weight of a squared swing of luminance between fields, which repeat at this rate.

    The eye's sensitivity falls about exponentially with the frequency (the Ferry-Porter law).
    """
    return float(_FLICKER_AT_60_HZ * _FLICKER_PER_HZ ** (max(frame_rate_hz, 30) - 60))


def swing_form(fields: int) -> list[list[float]]:
    """The quadratic form of the fields' unequal luminance. For two it is (first - second)²."""
    return [[2 * ((f == g) - 1 / fields) for g in range(fields)] for f in range(fields)]
