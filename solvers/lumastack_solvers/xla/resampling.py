"""Resample planes on the device as weighted sums of whole rows, which XLA vectorises."""

import math
from typing import Any, NamedTuple

import numpy as np
from jax import Array
from numpy.typing import NDArray

from lumastack_formats.image.fit import scaled_planes
from lumastack_solvers.xla.planes import dot

Floats = NDArray[np.floating[Any]]

_GREY, _IMPULSE = 2**14, 2**14  # so that no response is clipped
_STRAY_ROWS = 2  # by which FFmpeg's kernel may lie off its place


class Taps(NamedTuple):
    """Both are (taps, rows of the result)."""

    rows: Any
    weights: Any

    @classmethod
    def of_matrix(cls, matrix: Floats) -> "Taps":
        """The product with a banded (rows of the result, rows) matrix."""
        every_row = np.broadcast_to(np.arange(matrix.shape[1])[:, None], matrix.T.shape)
        return cls(every_row, matrix.T)._trimmed()

    @classmethod
    def linear(cls, places: Floats, length: int) -> "Taps":
        """Interpolate `length` rows at these places, with the first row at 0."""
        rows = _rows_around(places, 1)
        return cls._within(rows, 1 - np.abs(rows - places), length)

    @classmethod
    def cubic(cls, before: int, after: int) -> "Taps":
        """Pillow's: Keys's kernel, widened where it shrinks, over what lies within the edge."""
        places, widening = _centres(before, after), max(before / after, 1)
        rows = _rows_around(places, 2 * widening)
        x = np.minimum(np.abs(rows - places) / widening, 2)
        weights = np.where(x < 1, (1.5 * x - 2.5) * x**2 + 1, -0.5 * (x - 1) * (x - 2) ** 2)
        weights *= (rows >= 0) & (rows < before)
        return cls._within(rows, weights / weights.sum(axis=0), before)

    @classmethod
    def of_scaler(cls, before: int, after: int, *, sideways: bool) -> "Taps":
        """Those of `scaled_planes`, found from its response to combs of impulses.

        Its places and weights are rounded, and it treats the edges in a way of its own.
        """
        rows = _rows_around(_centres(before, after), 2 * max(before / after, 1) + _STRAY_ROWS)
        teeth = np.arange(before) % len(rows) == np.arange(len(rows))[:, None]
        combs = (_GREY + _IMPULSE * teeth).astype(np.uint16)
        if sideways:
            (response,) = scaled_planes([combs], (len(rows), after))
        else:
            response = next(scaled_planes([combs.T.copy()], (after, len(rows)))).T
        weights = np.take_along_axis(response / _IMPULSE - _GREY / _IMPULSE, rows % len(rows), 0)
        return cls._within(rows, weights, before)._trimmed()

    @classmethod
    def _within(cls, rows: NDArray[Any], weights: Floats, length: int) -> "Taps":
        return cls(rows.clip(0, length - 1).astype(np.int32), weights.astype(np.float32))

    def _trimmed(self) -> "Taps":
        """With as few taps as hold every weight that is not 0."""
        used, most = self.weights != 0, len(self.weights)
        firsts, ends = used.argmax(axis=0), most - used[::-1].argmax(axis=0)
        taps = int(np.where(used.any(axis=0), ends - firsts, 1).max())
        kept = np.minimum(firsts, most - taps) + np.arange(taps)[:, None]
        rows, weights = (np.take_along_axis(part, kept, 0) for part in self)
        return Taps(rows.astype(np.int32), weights)

    def apply(self, planes: Array) -> Array:
        """(planes, rows, columns), with other rows. The columns may come in several axes."""
        planes = planes.reshape(*planes.shape[:2], -1)
        return dot(
            self.weights[:, None, :, None], [picked_rows(planes, rows) for rows in self.rows]
        )


def _centres(before: int, after: int) -> Floats:
    """Where each new row lies among the old."""
    return (np.arange(after) + 0.5) * (before / after) - 0.5


def _rows_around(places: Floats, reach: float) -> NDArray[np.int64]:
    """(taps, places), which may lie beyond the edges."""
    firsts = np.floor(places - reach) + 1
    return np.asarray(firsts + np.arange(math.ceil(2 * reach))[:, None], np.int64)


def picked_rows(planes: Array, rows: Any) -> Array:
    return planes.at[:, rows].get(mode="promise_in_bounds", wrap_negative_indices=False)
