"""Statistics over segments: the pixels in each LED's cell of the grid.

A pixel belongs to the cell that holds its centre. Where LEDs outnumber pixels, a cell that holds
no centre takes the pixel in front of its LED, so that no segment is empty.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from lumastack_solvers.model.spreads.grid import GridSpread

Grid = tuple[int, int]
"""Rows and columns of LEDs, as `optics.spread.grid` gives them."""


def segment_max(planes: Array, grid: Grid) -> Array:
    """(..., height, width) to the (..., rows, columns) greatest value of each segment."""
    down, across = (members(*axis) for axis in zip(planes.shape[-2:], grid, strict=True))
    tall = planes.at[..., down, :].get(mode="promise_in_bounds").max(axis=-2)
    return tall.at[..., across].get(mode="promise_in_bounds").max(axis=-1)


def segment_min(planes: Array, grid: Grid) -> Array:
    """(..., height, width) floats to the (..., rows, columns) least value of each segment."""
    return -segment_max(-planes, grid)


def segment_mean(planes: Array, grid: Grid) -> Array:
    """(..., height, width) floats to the (..., rows, columns) mean of each segment."""
    down, across = (_mean_weights(*axis) for axis in zip(planes.shape[-2:], grid, strict=True))
    return GridSpread(down, across).adjoint(planes)


def at_pixels(values: Array, shape: tuple[int, ...]) -> Array:
    """(..., rows, columns) to (..., height, width): at each pixel, its segment's value."""
    down, across = (_owners(*axis) for axis in zip(shape, values.shape[-2:], strict=True))
    wide = values.at[..., across].get(mode="promise_in_bounds")
    return wide.at[..., down, :].get(mode="promise_in_bounds")


def members(pixels: int, leds: int) -> NDArray[np.int32]:
    """(leds, longest) pixels of each segment along one axis. A short one repeats its last."""
    first, last = _bounds(pixels, leds)
    steps = np.arange((last - first).max() + 1)
    return np.asarray(np.minimum(first[:, None] + steps, last[:, None]), np.int32)


def _owners(pixels: int, leds: int) -> NDArray[np.int64]:
    return (2 * np.arange(pixels) + 1) * leds // (2 * pixels)


def _bounds(pixels: int, leds: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The first and last pixel of each segment along one axis."""
    edges = np.searchsorted(_owners(pixels, leds), np.arange(leds + 1))
    empty, in_front = edges[:-1] == edges[1:], _owners(leds, pixels)
    return np.where(empty, in_front, edges[:-1]), np.where(empty, in_front, edges[1:] - 1)


def _mean_weights(pixels: int, leds: int) -> Array:
    """(pixels, leds) weight of each pixel in each segment's mean along one axis."""
    first, last = (bound[None].astype(np.int32) for bound in _bounds(pixels, leds))
    pixel = jnp.arange(pixels)[:, None]
    return ((pixel >= first) & (pixel <= last)) / (last - first + 1).astype(np.float32)
