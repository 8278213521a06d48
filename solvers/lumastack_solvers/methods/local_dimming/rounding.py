"""Round each LED up or down, whichever costs less.

The nearest code will not do: clipping costs far more than leakage, and an LED that is wanted at
under half a code would leave its dark part of the picture black.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from lumastack_solvers.methods.local_dimming.histograms import Histograms
from lumastack_solvers.methods.local_dimming.objective import Weights, cost
from lumastack_solvers.methods.shared.led_rounding import rounded_up

_TURNS = 4


def round_leds(
    drive: Array, previous: Array, blocks: Histograms, weights: Weights, price: Array, bits: int
) -> Array:
    """A (rows, columns) drive at whole codes. An LED whose `previous` code is just above keeps it.

    Neighbours are rounded in turn, so each makes up for those before it. The LEDs of a turn share
    the change in a block's cost as they share the change in its light.
    """
    top = (1 << bits) - 1
    below, above = jnp.floor(drive * top) / top, rounded_up(drive, bits, slack=0)
    stays = jnp.abs(previous - above) < 0.5 / top
    rows, columns = np.indices(drive.shape)
    turns = (2 * (rows % 2) + columns % 2 if min(drive.shape) > 1 else rows + columns) % _TURNS

    def take_turn(turn: Array, drive: Array) -> Array:
        low, high = (jnp.where(turns == turn, codes, drive) for codes in (below, above))
        dim, added = blocks.light(low), blocks.light(high - low)
        change = cost(dim + added, blocks, weights) - cost(dim, blocks, weights)
        slope = blocks.per_drive(change / jnp.maximum(added, 1e-12)) + price / drive.size
        return jnp.where(stays | (slope < 0), high, low)

    rounded: Array = jax.lax.fori_loop(0, _TURNS, take_turn, jnp.where(stays, above, drive))
    return rounded
