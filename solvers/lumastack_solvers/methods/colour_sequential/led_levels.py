"""LED levels and codes whose light reaches the picture's peaks, so that the panel need not clip."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from lumastack_solvers.methods.colour_sequential.three_leds import DARK
from lumastack_solvers.methods.shared.led_rounding import rounded_up
from lumastack_solvers.methods.shared.segments import Grid, segment_max
from lumastack_solvers.model.optics import Optics
from lumastack_solvers.model.spreads.grid import GridSpread
from lumastack_solvers.model.spreads.spread import Spread
from lumastack_solvers.xla.planes import Planes

_PATCHES_PER_LED = 3
_SLACK = 1e-3  # of a code
# Neighbouring patches ask for the same light, so whole steps from the start would overshoot.
_STEPS = (0.4, 0.5, 0.7, 1.0, 1.0, 1.0)


def steady_level(wanted: Array, brightness: Array) -> Array:
    """The one level of LEDs that do not dim: the picture's white, or any light beyond it.

    Only a wholly black frame turns them off.
    """
    peak = wanted.max()
    return jnp.where(peak > 0, jnp.maximum(peak, brightness), 0)


def patch_grid(spread: Spread) -> Grid:
    """Rows and columns of the patches whose peaks the LEDs' light should reach."""
    rows, columns = (
        min(pixels, _PATCHES_PER_LED * leds)
        for pixels, leds in zip(spread.shape, spread.grid, strict=True)
    )
    return rows, columns


def sufficient_levels(spread: Spread, wanted: Planes) -> Array:
    """(n, rows, columns) duty, from 0 to 1, whose light is about (n, height, width) or more.

    Each LED starts at its segment's maximum. Beside darker segments the spread leaves that short,
    so each patch of the picture asks the LEDs for its shortfall in proportion to their shares,
    and each LED grants the largest request.

    Only the peaks matter, so `wanted` may be those of `Bands` over the rows of patches.
    """
    grid = patch_grid(spread)
    ys, xs = map(_centres, spread.shape, grid)
    peaks = jnp.minimum(jnp.stack([segment_max(plane, grid) for plane in wanted]), 1)
    patches = spread.at(ys, xs)
    assert isinstance(patches, GridSpread)
    down, across = (
        shares / jnp.square(shares).sum(axis=1, keepdims=True)
        for shares in (patches.down, patches.across)
    )

    def grant(levels: Array, step: Array) -> tuple[Array, None]:
        shortfall = jnp.maximum(peaks - patches.diffuse(levels), 0)
        by_column = (shortfall[..., None] * across).max(axis=2)
        request = (by_column[:, :, None] * down[..., None]).max(axis=1)
        return jnp.minimum(levels + step * request, 1), None

    return jax.lax.scan(grant, segment_max(peaks, spread.grid), jnp.array(_STEPS))[0]


def round_up(optics: Optics, drive: Array) -> tuple[Array, Array]:
    """Codes that give no less than a (fields, colours, rows, columns) drive, and their own drive.

    The panel can take light away, and cannot add any.
    """
    codes = optics.led_codes(rounded_up(drive, optics.led_bits, _SLACK))
    return codes, optics.led_drive(codes)


def primary_codes(optics: Optics, drive: Array) -> Array:
    """LED codes for `drive`, whose brightest colour is rounded up: the panel cannot add light."""
    brightest = drive.max(axis=1, keepdims=True)
    # The whole primary is scaled with it, which keeps its chromaticity.
    raised = rounded_up(brightest, optics.led_bits, _SLACK)
    return optics.led_codes(drive * (raised / (brightest + DARK)))


def _centres(pixels: int, patches: int) -> Array:
    """The middle pixel of each patch along one axis."""
    return jnp.asarray((2 * np.arange(patches) + 1) * pixels // (2 * patches))
