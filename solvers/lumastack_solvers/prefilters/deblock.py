"""Mode-based deblocking with adaptive bilateral deringing.

Nadernejad, Burini and Forchhammer, "Adaptive deblocking and deringing of H.264/AVC video
sequences"; appendix A.5 of Burini's thesis. Planes are (height, width) in whole blocks, on the
scale of 8-bit codes. `docs/methods/prefilters.md` lists what is filled in.
"""

import jax.numpy as jnp
from jax import Array

from lumastack_solvers.prefilters import quantiser
from lumastack_solvers.prefilters.windows import peak_deviation, per_pixel, similar_mean, square

BLOCK = 4
_FLAT_STEP, _FLAT_COUNT = 6, 2
"""T1 and T2."""
_CLASS_LIMITS = (15, 25, 35)
_REACHES = (3.8, 2.8, 1.8, 0.8)
"""In pixels, for smooth, texture, weak edge and strong edge (equation 9)."""
_SPREAD_PER_NOISE = 1 / 3
_MEDIAN_OF_NORMAL = 0.6745


def clean(plane: Array, qp: Array, strength: Array) -> Array:
    """Deblock across and down, then dering."""
    limit = strength * quantiser.largest_artifact(qp)
    plane = deblock(deblock(plane, limit).T, limit).T
    return dering(plane, quantiser.noise(qp), strength)


def deblock(plane: Array, limit: Array) -> Array:
    """Filter the two pixels at each boundary of a row, by the mode of the eight around it.

    The mode is hard where most is flat and the boundary's step is below `limit`, and weak where
    little is flat but all eight lie within `limit` (equations 3 to 5). Beyond the paper, hard
    also needs all eight within twice `limit`, or it would smear an edge beside the boundary.
    """
    blocks = plane.reshape(len(plane), -1, BLOCK)
    vectors = jnp.concatenate([blocks[:, :-1], blocks[:, 1:]], 2)
    flat = (jnp.abs(jnp.diff(vectors)) < _FLAT_STEP).sum(2) > _FLAT_COUNT
    span = jnp.ptp(vectors, 2)
    hard = flat & (jnp.abs(vectors[..., 3] - vectors[..., 4]) < limit) & (span < 2 * limit)
    weak = ~flat & (span < limit)

    def before_boundary(v: list[Array]) -> Array:
        smooth = (2 * v[1] + v[2] + 2 * v[3] + v[4] + v[5] + v[6]) / 8
        gentle = (v[2] + 5 * v[3] + 3 * v[4] - v[5]) / 8
        return jnp.where(hard, smooth, jnp.where(weak, gentle, v[3]))

    pixels = [vectors[..., n] for n in range(2 * BLOCK)]
    blocks = blocks.at[:, :-1, -1].set(before_boundary(pixels))
    return blocks.at[:, 1:, 0].set(before_boundary(pixels[::-1])).reshape(plane.shape)


def dering(plane: Array, least_noise: Array, strength: Array) -> Array:
    """A bilateral filter whose reach follows each block's class, and its spread the noise."""
    classes = jnp.digitize(peak_deviation(plane, square(-1, 2), BLOCK), jnp.array(_CLASS_LIMITS))
    reach = jnp.array(_REACHES)[classes]
    spread = strength * _SPREAD_PER_NOISE * jnp.maximum(block_noise(plane), least_noise)
    return similar_mean(plane, square(-2, 2), per_pixel(spread, BLOCK), per_pixel(reach, BLOCK))


def block_noise(plane: Array) -> Array:
    """Each block's noise deviation, from the median size of its four diagonal Haar details."""
    detail = jnp.abs(plane[::2, ::2] - plane[::2, 1::2] - plane[1::2, ::2] + plane[1::2, 1::2]) / 2
    four = detail.reshape(len(detail) // 2, 2, -1, 2)
    # The median of four needs no sort.
    median = (four.sum((1, 3)) - four.max((1, 3)) - four.min((1, 3))) / 2
    return median / _MEDIAN_OF_NORMAL
