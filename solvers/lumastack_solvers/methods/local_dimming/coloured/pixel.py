"""One pixel under coloured light: the light of its subpixels, and how far to open them.

Every array is a plane of pixels, and light is linear sRGB.
"""

from functools import reduce

import jax.numpy as jnp
from jax import Array

from lumastack_solvers.colour.local_metric import Metric
from lumastack_solvers.xla.planes import Planes, dot

Columns = list[list[Array]]
"""For each subpixel, the red, green and blue that it gives when open."""

_DARKNESS = 1e-7  # stands in for no light at all, so that it can be divided by
_TINY = 1e-30


def subpixel_light(backlight: Planes, colours: Array) -> Columns:
    """From each LED colour's light behind the panel, and `Optics.colours`."""
    lit = [jnp.maximum(plane, _DARKNESS) for plane in backlight]
    return [[dot(colours[:, k, c], lit) for c in range(3)] for k in range(3)]


def shown(columns: Columns, transmittance: Planes) -> list[Array]:
    return [dot([column[c] for column in columns], transmittance) for c in range(3)]


def exact(columns: Columns, light: Planes) -> list[Array]:
    """The transmittances that give this light, whether the panel reaches them or not."""
    adjugate = [_cross(columns[k - 2], columns[k - 1]) for k in range(3)]
    # The clip also leaves the division one reader. With more, XLA would split the loop.
    inverse = jnp.clip(1 / dot(adjugate[0], columns[0]), -1 / _TINY, 1 / _TINY)
    return [dot(row, light) * inverse for row in adjugate]


def normal_equations(columns: Columns, light: Planes, metric: Metric) -> tuple[Metric, list[Array]]:
    """The `gram` and the `pull` of `solve_box`."""
    weighted = [[dot(row, column) for row in metric] for column in columns]
    gram = [[dot(weighted[min(i, j)], columns[max(i, j)]) for j in range(3)] for i in range(3)]
    return gram, [dot(row, light) for row in weighted]


def clipped(columns: Columns, light: Planes, low: Array) -> list[Array]:
    """Transmittances from `low` to 1: `exact`, clipped, and one sweep of coordinate descent.

    Without the sweep, a subpixel would go on making up for light that a clipped one never gives.
    """
    needed = exact(columns, light)
    gain = _neutral_gain(needed, light)
    opened, light = [jnp.clip(gain * part, low, 1) for part in needed], [gain * c for c in light]
    error = [wanted - given for wanted, given in zip(light, shown(columns, opened), strict=True)]
    sizes = [jnp.abs(part) for part in light]
    floor = 0.002 + 0.03 * (sizes[0] + sizes[1] + sizes[2])
    # Each channel's weight is the reciprocal of its light, times a factor that all three share.
    weights = [(sizes[c - 1] + floor) * (sizes[c - 2] + floor) for c in range(3)]
    for k in (2, 0, 1):
        weighted = [weight * part for weight, part in zip(weights, columns[k], strict=True)]
        step = dot(weighted, error) / (dot(weighted, columns[k]) + _TINY)
        before, opened[k] = opened[k], jnp.clip(opened[k] + step, low, 1)
        error = [e - (opened[k] - before) * part for e, part in zip(error, columns[k], strict=True)]
    return opened


def _neutral_gain(needed: Planes, light: Planes) -> Array:
    """Dims a grey until its shortest colour suffices, and a stronger colour less: tints show."""
    most = reduce(jnp.maximum, light, jnp.asarray(_DARKNESS))
    least = jnp.maximum(reduce(jnp.minimum, light), 0)
    divisor = most + least * jnp.clip(reduce(jnp.maximum, needed) - 1, 0, 1 / _DARKNESS)
    return jnp.minimum(most / divisor, 1)


def _cross(a: Planes, b: Planes) -> list[Array]:
    return [a[c - 2] * b[c - 1] - a[c - 1] * b[c - 2] for c in range(3)]
