"""Anisotropic diffusion with fuzzy filtering.

Nadernejad, Korhonen, Forchhammer and Burini, Signal Processing: Image Communication 28(3), 2013;
appendix A.4 of Burini's thesis, figure 1. Planes are (height, width) in whole blocks, on the
scale of 8-bit codes. `docs/methods/prefilters.md` lists what is filled in.
"""

import jax
import jax.numpy as jnp
from jax import Array

from lumastack_solvers.prefilters import quantiser
from lumastack_solvers.prefilters.windows import (
    LEAST_SPREAD,
    neighbours,
    peak_deviation,
    per_pixel,
    similar_mean,
    square,
)

BLOCK = 8
_CLASS_LIMITS = (5, 15, 25, 45)
"""Between smooth, weak texture, strong texture, weak edge and strong edge (equation 12)."""
_SPREADS = (8.0, 10.0, 15.0, 20.0, 25.0)
_WEAK_TEXTURE, _STRONG_TEXTURE, _STRONG_EDGE = 1, 2, 4
_PAPER_QP = 45
_THRESHOLD_PER_DEVIATION = 0.1
_ITERATIONS = 10
_TIME_STEP = 0.125


def clean(plane: Array, qp: Array, strength: Array, block: int = BLOCK) -> Array:
    """Deblock across and down, diffuse across and down, then dering."""
    scale = coarseness(qp, strength)
    classes = classify(plane, block)
    spreads = scale * class_spreads(classes)
    spread = per_pixel(spreads, block)
    plane = close_gaps(close_gaps(plane, spread, block).T, spread.T, block).T
    for _ in range(2):
        plane = diffuse(plane, scale * edge_threshold(plane)).T
    return similar_mean(plane, square(-2, 2), per_pixel(spreads * may_ring(classes), block))


def coarseness(qp: Array, strength: Array) -> Array:
    """What the paper's spreads and threshold are multiplied by."""
    return strength * quantiser.largest_artifact(qp) / quantiser.largest_artifact(_PAPER_QP)


def class_spreads(classes: Array) -> Array:
    """The fuzzy filter's spread for each class (figure 3)."""
    return jnp.array(_SPREADS)[classes]


def classify(plane: Array, block: int = BLOCK) -> Array:
    """Each block's class, from 0 for smooth to 4 for a strong edge."""
    return jnp.digitize(peak_deviation(plane, square(-1, 1), block), jnp.array(_CLASS_LIMITS))


def may_ring(classes: Array) -> Array:
    """Which blocks to dering: not strong edges among their like, nor texture amid texture."""
    around = jnp.stack(neighbours(classes, square(-1, 1))).min(0)
    beside = jnp.stack(neighbours(classes, [(-1, 0), (1, 0), (0, -1), (0, 1)])).min(0)
    texture = (classes == _WEAK_TEXTURE) | (classes == _STRONG_TEXTURE)
    return ~((around == _STRONG_EDGE) | (texture & (beside >= classes)))


def close_gaps(plane: Array, spread: Array, block: int = BLOCK) -> Array:
    """A fuzzy filter of five pixels along each row, around gaps between blocks (section 4.1.2).

    A gap is a step at the boundary that is larger than all steps in the half block on one side.
    """
    half = block // 2
    steps = jnp.abs(jnp.diff(plane, prepend=plane[:, :1])).reshape(len(plane), -1, block)
    left, right = steps[:, :-1, half:].max(2), steps[:, 1:, 1 : half + 1].max(2)
    gaps = jnp.minimum(left, right) < steps[:, 1:, 0]
    marked = jnp.pad(gaps.repeat(block, 1), ((0, 0), (half, half)))
    return jnp.where(marked, similar_mean(plane, [(0, x) for x in range(-2, 3)], spread), plane)


def edge_threshold(plane: Array) -> Array:
    """k of equation 7, in proportion to the deviation of the gradient's size along the rows."""
    return _THRESHOLD_PER_DEVIATION * jnp.abs(jnp.diff(plane)).std()


def diffuse(plane: Array, threshold: Array) -> Array:
    """Perona-Malik diffusion along the rows (equations 7, 8 and 18 to 20).

    Between two pixels flows their difference times exp(-(smoothed difference / threshold)²).
    Nothing flows through the border, so each row keeps its mean.
    """
    sharpness = 1 / jnp.maximum(threshold, LEAST_SPREAD) ** 2

    def advance(_: int, plane: Array) -> Array:
        steps = jnp.diff(jnp.pad(plane, ((0, 0), (2, 2)), mode="edge"))
        smoothed = (steps[:, :-2] + 2 * steps[:, 1:-1] + steps[:, 2:]) / 4
        flow = jnp.exp(-smoothed * smoothed * sharpness) * steps[:, 1:-1]
        return plane + _TIME_STEP * jnp.diff(flow)

    return jnp.asarray(jax.lax.fori_loop(0, _ITERATIONS, advance, plane))
