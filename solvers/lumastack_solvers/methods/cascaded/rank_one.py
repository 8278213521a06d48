"""One field on two ideal layers, fast enough for live video.

This is `balance` in closed form. A pixel demands the sum of the target behind it, over the sum of
the four pixels of the other layer that it overlaps.

The picture gets a margin of black that the steps use up, so that each is one loop over slices.
Between the steps, square roots are stored as uint16, which halves the traffic to memory.
"""

import jax.numpy as jnp
from jax import Array

from lumastack_solvers.colour.srgb import decode
from lumastack_solvers.methods.cascaded.balance import GREATEST_DEMAND
from lumastack_solvers.model.optics import Optics
from lumastack_solvers.xla.approximate import look_up, rounded
from lumastack_solvers.xla.kernel import kernel
from lumastack_solvers.xla.planes import dot

_STEPS = 5  # updates of one layer; odd, so that the second layer has the last
_MARGIN = _STEPS // 2 + 1
_TOP = 2**16 - 1
_SHORT = 1  # the lowest bit of a stored pixel: it is fully open, and the rest is what it counts as
_NO_LIGHT = 1e-12
_CORNERS = (0, 0), (0, 1), (1, 0), (1, 1)


def solve_rank_one(optics: Optics, picture: Array, brightness: float) -> Array:
    """(1, 2, height, width, 3) codes for a picture of twice that size."""
    if picture.dtype == jnp.uint8:
        roots = _phases(picture, _roots(None, brightness))
    else:
        roots = _phases(_roots(picture, brightness), None)
    means = _means(roots, 0), _means(roots, 1)
    before = latest = means[0]
    for used in range(1, _STEPS + 1):
        before, latest = latest, _step(optics, means[used % 2], latest, used)
    return _codes(_code_table(optics), before, latest)


@kernel()
def _roots(light: Array | None, brightness: Array | float) -> Array:
    """Of linear light, or else of every sRGB code."""
    light = decode(
        jnp.arange(256, dtype=jnp.uint8) if light is None else light.reshape(len(light), -1)
    )
    return _stored(jnp.clip(brightness * light, 0, 1))


def _padded(picture: Array) -> Array:
    """As plain rows of subpixels. They are joined, since XLA's `pad` copies small types singly."""
    rows = picture.reshape(len(picture), -1)
    side = jnp.zeros((len(rows), 6 * _MARGIN), rows.dtype)
    rows = jnp.concatenate([side, rows, side], axis=1)
    end = jnp.zeros((2 * _MARGIN, rows.shape[1]), rows.dtype)
    return jnp.concatenate([end, rows, end])


@kernel()
def _phases(picture: Array, table: Array | None) -> Array:
    """(across, 3, height, down, width): the roots by their place in a pixel of the first layer."""
    rows = _padded(picture)
    roots = rows if table is None else look_up(table, rows)
    return roots.reshape(-1, 6).T.reshape(2, 3, len(rows) // 2, 2, -1)


@kernel("layer")
def _means(roots: Array, layer: int) -> Array:
    """The target's mean behind each pixel of a layer."""
    height, width = (pixels - layer for pixels in roots.shape[2::2])
    corners = [roots[x ^ layer, :, y * layer :, y ^ layer, x * layer :] for y, x in _CORNERS]
    return _stored(dot([0.25] * 4, [_loaded(part[:, :height, :width]) for part in corners]))


@kernel("used")
def _step(optics: Optics, means: Array, other: Array, used: int) -> Array:
    """One layer against the `other`. That starts as the root of its means, as they are stored."""
    height, width = (pixels - 1 for pixels in other.shape[1:])
    corners = [other[:, y : y + height, x : x + width] for y, x in _CORNERS]
    given = dot([0.25] * 4, [(_root if used == 1 else _loaded)(part) for part in corners])
    first = used // 2
    wanted = _loaded(means[:, first : first + height, first : first + width])
    # The demand is wanted / given, and one above 1 counts as its reciprocal.
    short = wanted > given
    counted = jnp.minimum(wanted, given) / (jnp.maximum(wanted, given) + _NO_LIGHT)
    counted = jnp.maximum(counted, jnp.where(short, 1 / GREATEST_DEMAND, 0))
    darkest = optics.leakage
    if used % 2 == 0:
        # In the margin the first layer must stay shut, or it would draw on the second's edge.
        rim = _MARGIN - first
        ys, xs = (jnp.pad(jnp.ones(pixels - 2 * rim), rim) for pixels in (height, width))
        darkest = darkest * jnp.outer(ys, xs)[None]
    return _stored(jnp.maximum(counted, darkest)) >> 1 << 1 | short


@kernel()
def _code_table(optics: Optics) -> Array:
    """The panel's code for every stored pixel."""
    stored = jnp.arange(_TOP + 1)
    return optics.panel_codes(jnp.where(stored & _SHORT, 1, _loaded(stored)))


@kernel()
def _codes(table: Array, first: Array, second: Array) -> Array:
    layers = [look_up(table, roots) for roots in (first[:, 1:-1, 1:-1], second[:, 1:, 1:])]
    return jnp.moveaxis(jnp.stack(layers), 1, -1)[None]


def _stored(light: Array) -> Array:
    return rounded(_TOP * jnp.sqrt(light)).astype(jnp.uint16)


def _root(stored: Array) -> Array:
    return stored.astype(jnp.float32) * (1 / _TOP)


def _loaded(stored: Array) -> Array:
    return _root(stored) ** 2
