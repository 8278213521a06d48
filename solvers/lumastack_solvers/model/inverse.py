"""The panel of least perceptual error for a given backlight, on any display.

The light is linear in the transmittance of any one layer. Weighted by CIEDE2000's local metric, a
few of a pixel's transmittances therefore pose a bounded least-squares problem, which `solve_box`
answers exactly. Its columns come from differentiating the forward model, so filters that overlap,
a slow panel and stacked layers need no code of their own.

One panel with up to three unknowns a pixel is solved in one step. Otherwise blocks of up to three
are solved in turn (block coordinate descent), which for a stack finds a local optimum.
"""

import itertools
import math
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from lumastack_solvers.colour.local_metric import Metric
from lumastack_solvers.model.box import solve_box
from lumastack_solvers.model.optics import Optics
from lumastack_solvers.xla.planes import dot, power, stack

_BLOCK = 3
_STAY = 1e-6  # a weight that holds a transmittance where no light depends on it
_DARK = 1e-9


def best_transmittance(
    optics: Optics, target: Array, metric: Metric, drive: Array, sweeps: int
) -> Array:
    """(fields, layers, channels, height, width) for (3, height, width) light and a `led_drive`."""
    diffused = optics.spread.diffuse(optics.sources(drive))

    def seen(transmittance: Array) -> Array:
        fields = optics.emit(diffused, optics.openings(transmittance))
        return sum(fields[1:], fields[0])

    start = even_transmittance(optics, seen, target, len(drive))
    return improve(optics, seen, target, metric, start, sweeps)


def even_transmittance(
    optics: Optics, seen: Callable[[Array], Array], target: Array, fields: int
) -> Array:
    """A start that gives about the right amount of light, with all of a pixel's unknowns alike."""
    layers, scale = optics.layers, optics.scale
    height, width = (side // scale for side in target.shape[1:])
    channels = 1 if optics.checkerboard else optics.passes.shape[1]
    opened = jnp.ones((fields, layers, channels, height, width))
    share = target.sum(axis=0) / jnp.maximum(seen(opened).sum(axis=0), _DARK)
    share = share.reshape(height, scale, width, scale).mean(axis=(1, 3))
    return opened * jnp.clip(power(share, 1 / layers), optics.leakage, 1)


def improve(
    optics: Optics,
    seen: Callable[[Array], Array],
    target: Array,
    metric: Metric,
    transmittance: Array,
    sweeps: int | Array,
) -> Array:
    """Solve each block `sweeps` times. `seen` gives the light of a `layer_transmittance`.

    Where a pixel reaches several of the picture's, the curvature is lumped: it is taken as if its
    neighbours moved with it, which bounds the true one.
    """
    shape = transmittance.shape
    blocks = _blocks(*shape[:3])
    # Neighbours on a checkerboard have other filters, so they must not be lumped together.
    parities = 2 if optics.checkerboard else 1
    parity = (jnp.arange(shape[-2])[:, None] + jnp.arange(shape[-1])) % parities

    def weighted(light: Array) -> Array:
        return stack([dot(row, light) for row in metric])

    def solve_block(planes: Array, block: Array | NDArray[np.int32], moves: Array) -> Array:
        def through(values: list[Array]) -> Array:
            return seen(_with_planes(planes, block, values).reshape(shape))

        now = [planes[index] for index in block]
        light, forward = jax.linearize(through, now)
        backward = jax.linear_transpose(forward, now)
        unknowns = range(len(now))
        units = [[moves * float(i == j) for j in unknowns] for i in unknowns]
        lumped = [backward(weighted(forward(unit)))[0] for unit in units]
        gram = [
            [lumped[min(i, j)][max(i, j)] + _STAY * (i == j) for j in unknowns] for i in unknowns
        ]
        (slopes,) = backward(weighted(light - target))
        pull = [dot(row, now) - slope for row, slope in zip(gram, slopes, strict=True)]
        solved = solve_box(gram, pull, optics.leakage)
        moved = [jnp.where(moves > 0, new, old) for new, old in zip(solved, now, strict=True)]
        return _with_planes(planes, block, moved)

    def step(index: Array, planes: Array) -> Array:
        moves = (parity == index % parities).astype(jnp.float32)
        return solve_block(planes, jnp.asarray(blocks)[index // parities % len(blocks)], moves)

    planes = transmittance.reshape(-1, *shape[-2:])
    if len(blocks) * parities == 1:
        return solve_block(planes, blocks[0], jnp.ones(shape[-2:])).reshape(shape)
    solved: Array = jax.lax.fori_loop(0, sweeps * len(blocks) * parities, step, planes)
    return solved.reshape(shape)


def _blocks(fields: int, layers: int, channels: int) -> NDArray[np.int32]:
    """(blocks, size) planes that are solved together. Each block lies within one layer."""
    planes = np.arange(fields * layers * channels, dtype=np.int32).reshape(fields, layers, channels)
    count = fields * channels
    size = min(count, _BLOCK)
    runs = count // math.gcd(count, size)
    # The runs wrap around, so they overlap unless a field's channels fill them.
    places = np.arange(runs * size).reshape(runs, size) % count
    order = itertools.product(places, range(layers))
    return np.array([planes[:, layer].ravel()[run] for run, layer in order], np.int32)


def _with_planes(planes: Array, block: Array | NDArray[np.int32], values: list[Array]) -> Array:
    """By selection, which stays inside one vectorised loop where a scatter would not."""
    index = jnp.arange(len(planes))[:, None, None]
    for place, value in zip(block, values, strict=True):
        planes = jnp.where(index == place, value, planes)
    return planes
