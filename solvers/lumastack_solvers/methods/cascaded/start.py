"""Factors to begin with."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from lumastack_solvers.colour.error_scale import ErrorScale
from lumastack_solvers.methods.cascaded.problem import Cells, Factors, Problem
from lumastack_solvers.xla.planes import power

_PINHOLE_CONTRAST = 0.35
_ERROR_LEFT = 0.3  # of that of the even start, as a guess at the result
_JITTER = 0.2
_LEAST_SHARE = 0.25  # of the light behind a pixel, for it to go on from the last frame


def local_mean(problem: Problem, like: Array, layer: int, layers: int) -> Array:
    """The target's mean behind each pixel of a layer, whose planes are `like` this one."""
    light = problem.through([jnp.ones_like(like)] * layers, layer)
    return light.backward(problem.target) / jnp.maximum(light.backward(light.when_open), 1e-9)


def pinholes(rank: int, height: int, width: int) -> Array:
    """(rank, 1, height, width) grids that open each pixel in its turn, and no two neighbours."""
    ys, xs = jnp.arange(height)[:, None], jnp.arange(width)[None]
    turn = 2 * (ys % 2) + xs % 2 if rank >= 4 else (ys + (rank - 1) * xs) % rank
    return (turn[None, None] == (np.arange(rank) % 4)[:, None, None, None]).astype(jnp.float32)


def even_start(problem: Problem, shape: tuple[int, ...], layers: int) -> Factors:
    """Layers of (rank, 3, height, width) that share the blurred picture equally.

    Equal fields would stay equal, so the first layer leans towards pinhole grids. Beyond four
    fields, which repeat those grids, the last layer is jittered too.
    """
    rank, like = shape[0], jnp.zeros(shape[1:])
    means = (local_mean(problem, like, layer, layers)[None] for layer in range(layers))
    factors = [jnp.broadcast_to(power(mean / rank, 1 / layers), shape) for mean in means]
    factors[0] *= 1 + _PINHOLE_CONTRAST * (min(rank, 4) * pinholes(rank, *shape[2:]) - 1)
    if rank > 4:
        factors[-1] *= 1 + _JITTER * (random_start(shape, 1)[0] - 0.5)
    return factors


def warm_start(problem: Problem, last: Factors, cold: Factors, dark: Array) -> Factors:
    """The `last` frame's factors if they fit this one better than `cold` ones do.

    Pixels that lack most of their light start cold in any case: where every layer is shut, none
    has a gradient, and whatever appears on black would never be shown.
    """

    def misfit(seen: Cells) -> Array:
        pairs = zip(problem.target, seen, strict=True)
        squares = [(wanted - light) ** 2 / (wanted + light + dark) for wanted, light in pairs]
        return jnp.stack([cells.sum() for cells in problem.weighted(squares)]).sum()

    seen = problem.seen([jnp.minimum(factor, 1) for factor in last])
    fits = last[0].any() & (misfit(seen) < misfit(problem.seen(cold)))
    pairs = zip(problem.target, seen, strict=True)
    lacking = [_LEAST_SHARE * wanted - light for wanted, light in pairs]
    open_field = [jnp.ones_like(factor[0]) for factor in cold]
    return [
        jnp.where(fits & (problem.through(open_field, layer).backward(lacking) <= 0), *pair)
        for layer, pair in enumerate(zip(last, cold, strict=True))
    ]


def first_weights(problem: Problem, even: Factors, scale: ErrorScale, brightness: Array) -> Problem:
    """Perceptual weights before there is a result, for a rule that holds them fixed.

    The scale's slope at the target itself would make a black cell darken all its neighbours.
    """
    pairs = zip(problem.target, problem.seen(even), strict=True)
    guess = [wanted + _ERROR_LEFT * (light - wanted) for wanted, light in pairs]
    return problem.perceptual(guess, scale, brightness)


@jax.jit(static_argnums=(0, 1))
def random_start(shape: tuple[int, ...], layers: int) -> Factors:
    """The paper's start, the same on every run."""
    return list(jax.random.uniform(jax.random.key(2014), (layers, *shape)))
