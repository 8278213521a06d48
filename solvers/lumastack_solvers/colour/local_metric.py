"""CIEDE2000 near a target colour, as a quadratic form that a least-squares solver can use."""

import math

import jax.numpy as jnp
from jax import Array

from lumastack_solvers.colour.cielab import HUE_WAVES, LAB_KNEE, RGB_TO_RELATIVE_XYZ, lab_of_roots
from lumastack_solvers.xla.approximate import inverse_root
from lumastack_solvers.xla.planes import Planes, dot, stored, symmetric, transform

Metric = list[list[Array]]
"""A symmetric 3 x 3 matrix W at every pixel: a small error r in linear sRGB is sqrt(r W r) ΔE00."""

_CODE_ERROR = 40.0  # about a fiftieth of the squared error in sRGB codes, at mid grey
_BLUE = math.radians(275)


def local_metric(target: Planes) -> Metric:
    """The Jacobian of CIELAB at `target`, scaled as CIEDE2000 scales it, times its transpose.

    It is a weight, so two digits do, and it uses no function that would not vectorise.
    """
    (lightness, a, b), jacobian = lab_jacobian(target)
    stretch = 1.5 - 0.5 * _chroma_ramp(a * a + b * b)
    squared_chroma, (chroma, cos, sin), polar = polar_jacobian(a, b, jacobian, stretch)
    offset = (lightness - 50) ** 2
    per_lightness = 1 / (1 + 0.015 * offset * inverse_root(20 + offset, 2))
    per_chroma = 1 / (1 + 0.045 * chroma)
    per_hue = 1 / (1 + 0.015 * chroma * _hue_scale(cos, sin))
    rotation = _blue_rotation(squared_chroma, cos, sin)

    rows = []
    for dl, dc, dh in polar:
        dc, dh = per_chroma * dc, per_hue * dh
        rows.append((per_lightness * dl, dc, dh, dc + rotation * dh, dh + rotation * dc))
    return symmetric(
        lambda i, j: rows[i][0] * rows[j][0] + rows[i][1] * rows[j][3] + rows[i][2] * rows[j][4], 3
    )


def lab_jacobian(target: Planes) -> tuple[Planes, list[Planes]]:
    """CIELAB at `target`, and its derivatives by red, green and blue, to two digits."""
    xyz = transform(RGB_TO_RELATIVE_XYZ, target)
    knees = [jnp.maximum(value, LAB_KNEE) for value in xyz]
    slopes = [inverse_root(knee, 3) ** 2 * (1 / 3) for knee in knees]
    x, y, z = (s * (value + 2 * knee) for s, value, knee in zip(slopes, xyz, knees, strict=True))
    jacobian: list[Planes] = []
    for primary in RGB_TO_RELATIVE_XYZ.T:
        dx, dy, dz = (slope * float(part) for slope, part in zip(slopes, primary, strict=True))
        jacobian.append((116 * dy, 500 * (dx - dy), 200 * (dy - dz)))
    return lab_of_roots(x, y, z), jacobian


def polar_jacobian(
    a: Array, b: Array, jacobian: list[Planes], stretch: Array | float
) -> tuple[Array, Planes, list[Planes]]:
    """`lab_jacobian` along lightness, chroma and hue, with a* stretched.

    Before it come the squared chroma, and the chroma with the cosine and sine of the hue.
    """
    a = stretch * a + 1e-4  # gives grey a hue
    squared_chroma = a * a + b * b
    inverse_chroma = inverse_root(squared_chroma, 2)
    chroma, cos, sin = (v * inverse_chroma for v in (squared_chroma, a, b))
    stretched = ((dl, stretch * da, db) for dl, da, db in jacobian)
    polar: list[Planes] = [
        (dl, cos * da + sin * db, cos * db - sin * da) for dl, da, db in stretched
    ]
    return squared_chroma, (chroma, cos, sin), polar


def guarded(metric: Metric, target: Planes, weight: float, floor: float) -> Metric:
    """`metric` plus about the squared error in sRGB codes, whose curve is straight below `floor`.

    CIELAB hardly sees a weak channel of a strong colour, and would let it stray far.
    """
    own = [weight / (jnp.abs(channel) + floor) for channel in target]
    return symmetric(lambda i, j: metric[i][j] + own[i] if i == j else metric[i][j], 3)


def guarded_metric(target: Planes) -> Metric:
    """`local_metric`, lightly `guarded`."""
    return guarded(local_metric(target), target, _CODE_ERROR, 0.002)


def stored_metric(metric: Metric) -> Metric:
    """The same, computed once for many readers."""
    return symmetric(lambda i, j: stored(metric[i][j]), 3)


def squared_error(error: Planes, metric: Metric) -> Array:
    """The square of ΔE00 for a small error in linear sRGB."""
    return dot([dot(row, error) for row in metric], error)


def _chroma_ramp(squared_chroma: Array) -> Array:
    """`cielab.chroma_ramp` with an eighth power for the seventh, which saves a root."""
    fourth = jnp.minimum(squared_chroma * (1 / 625), 100) ** 2
    return fourth * inverse_root(1 + fourth * fourth, 2)


def _hue_scale(cos: Array, sin: Array) -> Array:
    """CIEDE2000's T, by the formulas for multiple angles."""
    cos2, sin2 = cos * cos - sin * sin, 2 * cos * sin
    cosines = cos, cos2, cos2 * cos - sin2 * sin, cos2 * cos2 - sin2 * sin2
    sines = sin, sin2, sin2 * cos + cos2 * sin, 2 * cos2 * sin2
    waves = [
        size * math.cos(shift) * c - size * math.sin(shift) * s
        for (size, shift), c, s in zip(HUE_WAVES, cosines, sines, strict=True)
    ]
    return (1 + waves[0] + waves[1]) + (waves[2] + waves[3])


def _blue_rotation(squared_chroma: Array, cos: Array, sin: Array) -> Array:
    """Half of CIEDE2000's R_T, with a power of the cosine for its bell curve around blue."""
    bell = jnp.maximum(math.cos(_BLUE) * cos + math.sin(_BLUE) * sin, 0.1) ** 10
    return _chroma_ramp(squared_chroma) * bell * (0.18 * bell * bell - 1.046)
