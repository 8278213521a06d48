"""One field on two ideal layers, fast enough for live video.

The sRGB curve is a power but for an offset, and the power of a product is the product of the
powers. So the roots of the light are factorized, with no weights: that error is the perceptual one.

The picture gets a margin of black that the steps use up, so that each is one loop over slices.
Between the steps, roots are stored as uint16, which halves the traffic to memory.
"""

import jax.numpy as jnp
from jax import Array

from lumastack_solvers.colour.srgb import decode
from lumastack_solvers.methods.cascaded.residue import step_size
from lumastack_solvers.model.optics import Optics
from lumastack_solvers.xla.approximate import look_up, rounded
from lumastack_solvers.xla.kernel import kernel
from lumastack_solvers.xla.planes import dot, power

_STEPS = 3  # updates of one layer; odd, so that the second layer has the last
_MARGIN = _STEPS // 2 + 1
_STRIDE = 1.4
_EXPONENT = 2.4
_TOP = 2**16 - 1
_CORNERS = (0, 0), (0, 1), (1, 0), (1, 1)


def solve_rank_one(optics: Optics, picture: Array, brightness: float) -> Array:
    """(1, 2, height, width, 3) codes for a picture of twice that size."""
    if picture.dtype == jnp.uint8:
        roots = _phases(picture, _roots(None, brightness))
    else:
        roots = _phases(_roots(picture, brightness), None)
    before = latest = _start(roots)
    for used in range(1, _STEPS + 1):
        before, latest = latest, _step(optics, roots, before, latest, used)
    return _codes(_code_table(optics), before, latest)


@kernel()
def _roots(light: Array | None, brightness: Array | float) -> Array:
    """Of linear light, or else of every sRGB code."""
    light = decode(
        jnp.arange(256, dtype=jnp.uint8) if light is None else light.reshape(len(light), -1)
    )
    return _stored(jnp.minimum(power(brightness * light, 1 / _EXPONENT), 1))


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


@kernel()
def _start(roots: Array) -> Array:
    return _stored(jnp.sqrt(dot([0.25] * 4, _wanted(roots, 0))))


@kernel("used")
def _step(optics: Optics, roots: Array, before: Array, latest: Array, used: int) -> Array:
    """The next state of the layer that was `before`, against the other layer's `latest`."""
    height, width = (pixels - used for pixels in roots.shape[2::2])
    others = [_loaded(latest[:, y : y + height, x : x + width]) for y, x in _CORNERS]
    moved = step_size(dot(others, _wanted(roots, used)), dot(others, others))
    if 1 < used < _STEPS:
        own = _loaded(before[:, 1:-1, 1:-1])
        moved = own + _STRIDE * (moved - own)
    darkest = power(optics.leakage, 1 / _EXPONENT)
    if used % 2 == 0:
        # In the margin the first layer must stay shut, or it would draw on the second's edge.
        rim = _MARGIN - used // 2
        ys, xs = (jnp.pad(jnp.ones(pixels - 2 * rim), rim) for pixels in (height, width))
        darkest = darkest * jnp.outer(ys, xs)[None]
    return _stored(jnp.clip(moved, darkest, 1))


@kernel()
def _code_table(optics: Optics) -> Array:
    """The panel's code for every stored root."""
    return optics.panel_codes(power(_loaded(jnp.arange(_TOP + 1)), _EXPONENT))


@kernel()
def _codes(table: Array, first: Array, second: Array) -> Array:
    layers = [look_up(table, roots) for roots in (first[:, 1:-1, 1:-1], second[:, 1:, 1:])]
    return jnp.moveaxis(jnp.stack(layers), 1, -1)[None]


def _wanted(roots: Array, used: int) -> list[Array]:
    """The target in the four corners of each pixel of the layer whose turn it is."""
    first, shifted = divmod(used, 2)
    height, width = (pixels - used for pixels in roots.shape[2::2])
    parts = [
        roots[x ^ shifted, :, first + y * shifted :, y ^ shifted, first + x * shifted :]
        for y, x in _CORNERS
    ]
    return [_loaded(part[:, :height, :width]) for part in parts]


def _stored(roots: Array) -> Array:
    return rounded(_TOP * roots).astype(jnp.uint16)


def _loaded(stored: Array) -> Array:
    return stored.astype(jnp.float32) * (1 / _TOP)
