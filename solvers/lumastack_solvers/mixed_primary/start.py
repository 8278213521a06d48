"""Which colour goes in which field: where the LEDs start, and a cost on straying from that order.

The local colour is split by the same tints everywhere, so that neighbouring LEDs, and frames
either side of a restart, agree. Where two colours change places, each field alone shows a seam.
"""

import jax.numpy as jnp
from jax import Array

from lumastack_solvers.mixed_primary.objective import main_field
from lumastack_solvers.mixed_primary.survey import Survey

# For each number of fields. Weighted as the objective ties the fields, they add up to white.
_TINTS = {
    1: ((1.0, 1.0, 1.0),),
    2: ((0.55, 0.9, 0.9), (0.7, 0.25, 0.2)),
    3: ((0.45, 0.1, 0.08), (0.65, 0.9, 0.65), (0.08, 0.12, 0.45)),
    4: ((0.4, 0.07, 0.06), (0.65, 0.7, 0.65), (0.08, 0.35, 0.08), (0.06, 0.08, 0.4)),
}
_HEADROOM = 1.3
_ORDER_WEIGHT = 2.0
_LEAST_SEPARATION = 0.5  # as a share of the start's


def starting_drive(seen: Survey, brightness: float, fields: int = 2) -> Array:
    """(fields, 3, rows, columns) drive of sRGB LEDs; 0 where the picture is black."""
    mean = seen.mean**2
    light = mean + 0.02 * mean.max(axis=0) + 1e-3 * seen.peak
    colour = light / jnp.maximum(light.max(axis=0), 1e-20)
    level = _HEADROOM * brightness * seen.peak.max(axis=0)
    drive = jnp.array(_TINTS[fields])[:, :, None, None] * colour * level
    return drive / jnp.maximum(drive.max(axis=1, keepdims=True), 1)


def disorder(light: Array, start: Array, smoothness: Array) -> Array:
    """A cost on smooth areas whose colours have closed on each other, or changed places.

    `light` and `start` are (fields, 3, rows, columns) linear sRGB.
    """
    apart, apart_at_start = _separation(light), _separation(start)
    length = jnp.sqrt(_total(apart_at_start**2) + 1e-6)
    lacking = jnp.maximum(_LEAST_SEPARATION * length - _total(apart * apart_at_start) / length, 0)
    return _ORDER_WEIGHT * (smoothness * lacking**2).sum()


def _separation(light: Array) -> Array:
    """Each field's chromaticity less the main field's."""
    chromaticity = light / (jnp.maximum(_total(light), 0) + 0.01)
    return chromaticity - chromaticity[main_field(len(light))]


def _total(light: Array) -> Array:
    return light[:, :1] + light[:, 1:2] + light[:, 2:]
