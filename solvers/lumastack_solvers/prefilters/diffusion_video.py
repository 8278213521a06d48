"""The diffusion filter's form for H.264: a directional fuzzy filter for luma.

Figure 7 of the paper that `diffusion.py` cites. Planes are as they are there.
"""

import jax.numpy as jnp
from jax import Array

from lumastack_solvers.prefilters import diffusion
from lumastack_solvers.prefilters.windows import (
    LEAST_SPREAD,
    deviation,
    neighbours,
    per_pixel,
    similar_mean,
    square,
)

_BLOCK = 4
_WINDOW = square(-2, 2)
_ALPHA, _BETA, _GAMMA = 0.5, 3.5, 0.5
_UNIT_MEAN = 1 / (_ALPHA + _BETA / 2)
"""Over all directions the spread then averages its amplitude, as in the filter for stills."""


def clean_chroma(plane: Array, qp: Array, strength: Array) -> Array:
    return diffusion.clean(plane, qp, strength, _BLOCK)


def clean_luma(plane: Array, qp: Array, strength: Array) -> Array:
    """A fuzzy filter with the spread amplitude * (alpha + beta cos² theta), equation 5.

    Theta is the angle between a neighbour's offset and the gradient around the pixel, so the
    filter is strongest across an edge, where ringing runs.
    """
    size = _UNIT_MEAN * diffusion.coarseness(qp, strength) * amplitude(plane)
    cosine, sine = doubled_gradient_angle(plane)

    def spread(y: int, x: int) -> Array:
        doubled = ((x * x - y * y) * cosine + 2 * x * y * sine) / max(x * x + y * y, 1)
        return size * (_ALPHA + _BETA * (1 + doubled) / 2)

    return similar_mean(plane, _WINDOW, spread)


def amplitude(plane: Array) -> Array:
    """The block's spread, lowered to gamma times that at the calmest pixel (equation 21)."""
    busy = deviation(plane, _WINDOW)
    rank = (busy - busy.min()) / jnp.maximum(jnp.ptp(busy), LEAST_SPREAD)
    spreads = diffusion.class_spreads(diffusion.classify(plane, _BLOCK))
    return per_pixel(spreads, _BLOCK) * ((1 - _GAMMA) * rank + _GAMMA)


def doubled_gradient_angle(plane: Array) -> tuple[Array, Array]:
    """Its cosine and sine, averaged over the window by the gradient's square. Flat gives 0."""
    up, down, left, right = neighbours(plane, [(-1, 0), (1, 0), (0, -1), (0, 1)])
    dy, dx = down - up, right - left
    yy, xy, xx = (jnp.stack(neighbours(p, _WINDOW)).sum(0) for p in (dy * dy, dx * dy, dx * dx))
    total = xx + yy + LEAST_SPREAD
    return (xx - yy) / total, 2 * xy / total
