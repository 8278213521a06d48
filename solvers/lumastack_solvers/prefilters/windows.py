"""Neighbourhoods and blocks of a (height, width) plane. Beyond the border, its edge repeats."""

from collections.abc import Callable, Sequence
from itertools import product

import jax.numpy as jnp
from jax import Array

Offset = tuple[int, int]
"""Rows down and columns right."""

LEAST_SPREAD = 1e-3
"""In codes. A Gaussian this narrow leaves a plane as it is, and divides by no zero."""


def square(first: int, last: int) -> list[Offset]:
    """The offsets from `first` to `last` on both axes, in reading order."""
    return list(product(range(first, last + 1), range(first, last + 1)))


def neighbours(plane: Array, offsets: Sequence[Offset]) -> list[Array]:
    """For each offset, the plane of every pixel's neighbour there."""
    reach, (height, width) = max(abs(step) for offset in offsets for step in offset), plane.shape
    padded = jnp.pad(plane, reach, mode="edge")
    return [padded[reach + y :, reach + x :][:height, :width] for y, x in offsets]


def deviation(plane: Array, window: Sequence[Offset]) -> Array:
    """The standard deviation in a window around each pixel."""
    # Differences from the centre keep the digits that float32 would lose in a mean of squares.
    steps = [near - plane for near in neighbours(plane, window)]
    variance = sum(s * s for s in steps) / len(steps) - jnp.square(sum(steps) / len(steps))
    return jnp.sqrt(jnp.maximum(variance, 0))


def peak_deviation(plane: Array, window: Sequence[Offset], block: int) -> Array:
    """For each block, the largest deviation around any of its pixels."""
    return deviation(plane, window).reshape(len(plane) // block, block, -1, block).max((1, 3))


def per_pixel(blocks: Array, block: int) -> Array:
    """Each block's value at all of its pixels."""
    return blocks.repeat(block, 0).repeat(block, 1)


def similar_mean(
    plane: Array,
    window: Sequence[Offset],
    spread: Array | Callable[[int, int], Array],
    reach: Array | float = jnp.inf,
) -> Array:
    """A window's mean, weighted by exp(-difference² / 2 spread² - distance² / 2 reach²).

    This is the bilateral filter, and with no `reach` the fuzzy filter. The window holds (0, 0).
    `spread` may be a function of the offset.
    """
    by_place = 0.5 / reach**2
    change = total = jnp.zeros_like(plane)
    for (y, x), near in zip(window, neighbours(plane, window), strict=True):
        step = near - plane
        by_value = (
            0.5 / jnp.maximum(spread(y, x) if callable(spread) else spread, LEAST_SPREAD) ** 2
        )
        weight = jnp.exp(-step * step * by_value - (y * y + x * x) * by_place)
        change, total = change + weight * step, total + weight
    return plane + change / total
