"""Which colour goes in which field: where the LEDs start, and a cost on straying from that order.

The fields take the local colours in the same order everywhere, so that neighbouring LEDs agree, as
do frames either side of a restart. Where two colours change places, each field alone shows a seam.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from lumastack_formats.display import Display
from lumastack_solvers.methods.shared.survey import OPPONENTS, Survey
from lumastack_solvers.xla.planes import stack, transform

# For each number of fields. They add up to about white.
_TINTS = {
    1: ((1.0, 1.0, 1.0),),
    2: ((0.55, 0.9, 0.9), (0.7, 0.25, 0.2)),
    3: ((0.45, 0.1, 0.08), (0.65, 0.9, 0.65), (0.08, 0.12, 0.45)),
    4: ((0.4, 0.07, 0.06), (0.65, 0.7, 0.65), (0.08, 0.35, 0.08), (0.06, 0.08, 0.4)),
}
_HEADROOM = 1.3
_DEVIATIONS = 2.0  # how far each of two colours lies from the mean
_USUAL_DEVIATION = 0.02  # from blue to orange, assumed beside the picture's own
_ORDER_WEIGHT = 2.0
_LEAST_SEPARATION = 0.5  # as a share of the start's


def main_field(fields: int) -> int:
    """The middle one, from which a moving eye displaces the others least."""
    return (fields - 1) // 2


def starting_drive(seen: Survey, brightness: float | Array, fields: int = 2) -> Array:
    """(fields, 3, rows, columns) drive of sRGB LEDs: the mean colour, split by fixed tints."""
    mean = seen.mean**2
    light = mean + 0.02 * mean.max(axis=0) + 1e-3 * seen.peak
    colour = light / jnp.maximum(light.max(axis=0), 1e-20)
    level = _HEADROOM * brightness * seen.peak.max(axis=0)
    drive = jnp.array(_TINTS[fields])[:, :, None, None] * colour * level
    return drive / jnp.maximum(drive.max(axis=1, keepdims=True), 1)


def principal_drive(seen: Survey, brightness: float | Array, fields: int) -> Array:
    """As `starting_drive`, but two fields lie at the ends of the local colours' principal axis.

    The axis comes from two power iterations that start from blue to orange. So it has no sign to
    choose, and turns smoothly with the picture, which lets video carry the LEDs along with it.
    """
    if fields != 2 or seen.variance is None or seen.top is None:
        return starting_drive(seen, brightness, fields)
    first, mixed, second = seen.variance
    first, second = jnp.maximum(first, 0) + _USUAL_DEVIATION**2, jnp.maximum(second, 0)
    axis = [(first * first + mixed * mixed) / (first + second), mixed]
    reach = stack(transform(OPPONENTS.T, axis)) * (_DEVIATIONS / jnp.sqrt(axis[0]))
    ends = jnp.maximum(seen.shares + stack([-reach, reach]), 0.02) ** 2
    level = jnp.minimum(_HEADROOM * brightness * seen.top, 1)
    return ends * (level / jnp.maximum(jnp.maximum(ends[:, :1], ends[:, 1:2]), ends[:, 2:]))


def unmixing_matrix(display: Display) -> NDArray[np.float32]:
    """(colours, 3) from linear sRGB to a drive that gives it, with every LED full for white."""
    inverse = np.linalg.pinv(display.led_light(), rtol=1e-6)
    return np.asarray(inverse + (1 - inverse.sum(axis=1, keepdims=True)) / 3, np.float32)


class Order(NamedTuple):
    """A cost on smooth areas whose colours have closed on each other, or changed places.

    It is the sum of smoothness * max(least - separation . direction, 0)², where a separation is a
    field's chromaticity less the main field's. Light is (fields, 3, rows, columns) linear sRGB.
    """

    direction: Array
    least: Array
    weight: Array

    @classmethod
    def of(cls, start: Array, smoothness: Array) -> "Order":
        apart = _separation(start / _level(start))
        length = jnp.sqrt(_total(apart**2) + 1e-6)
        return cls(apart / length, _LEAST_SEPARATION * length, _ORDER_WEIGHT * smoothness)

    def gradient(self, light: Array) -> Array:
        """Written out, because `jax.grad` makes a loop of every slice."""
        level = _level(light)
        chromaticity = light / level
        lacking = jnp.maximum(self.least - _total(_separation(chromaticity) * self.direction), 0)
        push = -2 * self.weight * lacking * self.direction
        is_main = jnp.arange(len(light))[:, None, None, None] == main_field(len(light))
        push -= is_main * sum(push[1:], push[0])
        return (push - (_total(light) > 0) * _total(push * chromaticity)) / level


def _separation(chromaticity: Array) -> Array:
    return chromaticity - chromaticity[main_field(len(chromaticity))]


def _level(light: Array) -> Array:
    return jnp.maximum(_total(light), 0) + 0.01


def _total(light: Array) -> Array:
    return light[:, :1] + light[:, 1:2] + light[:, 2:]
