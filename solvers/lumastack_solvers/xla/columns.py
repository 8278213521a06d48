"""Resample the columns of planes, in the two forms that XLA vectorises on the CPU.

Each form has three steps: `arranged`, `apply` and `restored`. The first two must be in separate
kernels, to which a caller can add work of its own.
"""

from dataclasses import dataclass, field
from fractions import Fraction

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from lumastack_solvers.xla.kernel import kernel
from lumastack_solvers.xla.planes import dot
from lumastack_solvers.xla.resampling import Taps, picked_rows

_LONGEST_PERIOD = 4  # columns; loops with longer strides are not vectorised


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Polyphase:
    """For a ratio of small numbers: every `step` columns give one new column in each phase."""

    weights: Array
    """(taps, phases, periods)"""
    step: int = field(metadata={"static": True})
    margins: tuple[int, int] = field(metadata={"static": True})

    @classmethod
    def of(cls, taps: Taps, length: int, step: int, phases: int) -> "Polyphase":
        """For planes of `length` columns. A last period that is not whole is filled with 0."""
        period, phase = np.divmod(np.arange(taps.rows.shape[1]), phases)
        offsets = np.where(taps.weights == 0, 0, taps.rows - step * period)
        first, last = min(int(offsets.min()), 0), int(offsets.max())
        weights = np.zeros((last - first + 1, phases, period[-1] + 1), np.float32)
        np.add.at(weights, (offsets - first, phase, period), taps.weights)
        beyond = max(step * int(period[-1]) + last + 1 - length, 0)
        return cls(jax.device_put(weights), step, (-first, beyond))

    def whole(self, planes: Array) -> Array:
        return planes

    def arranged(self, planes: Array) -> Array:
        return jnp.pad(planes, ((0, 0), (0, 0), self.margins))

    def apply(self, planes: Array) -> Array:
        """(planes, rows, periods, phases). To join the last two here would stop the vectors."""
        taps, _, periods = self.weights.shape
        span = self.step * (periods - 1) + 1
        picked = [jax.lax.slice_in_dim(planes, n, n + span, self.step, 2) for n in range(taps)]
        weights = [each.T[None, None] for each in self.weights]
        return dot(weights, [columns[..., None] for columns in picked])

    def restored(self, planes: Array) -> Array:
        """`Taps.apply` reads them as they are."""
        return planes


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Strips:
    """For any ratio. Each strip is transposed, which unlike a whole plane stays in the cache."""

    taps: Taps
    rows: int = field(metadata={"static": True})

    def whole(self, planes: Array) -> Array:
        """With the last row repeated until strips divide the planes, as `arranged` needs."""
        spare = -planes.shape[1] % self.rows
        return _lengthened(planes, spare) if spare else planes

    def arranged(self, planes: Array) -> Array:
        return jnp.swapaxes(planes.reshape(-1, self.rows, planes.shape[2]), 1, 2)

    def apply(self, strips: Array) -> Array:
        return self.taps.apply(strips)

    def restored(self, strips: Array) -> Array:
        return _three_planes(strips)


Columns = Polyphase | Strips


def resizing_columns(taps: Taps, length: int, strip_rows: int) -> Columns:
    """The quicker form of taps that resize three planes of `length` columns."""
    step, phases = Fraction(length, taps.rows.shape[1]).as_integer_ratio()
    if max(step, phases) <= _LONGEST_PERIOD:
        return Polyphase.of(taps, length, step, phases)
    return Strips(jax.device_put(taps), strip_rows)


@kernel("spare")
def _lengthened(planes: Array, spare: int) -> Array:
    height = planes.shape[1]
    return picked_rows(planes, np.arange(height + spare).clip(max=height - 1))


@kernel()
def _three_planes(strips: Array) -> Array:
    return jnp.swapaxes(strips, 1, 2).reshape(3, -1, strips.shape[1])
