"""`stencil-180`: all the green and some red and blue in one field, the rest in two more."""

import jax
import jax.numpy as jnp
from jax import Array

from lumastack_solvers.methods.colour_sequential.led_levels import round_up, sufficient_levels
from lumastack_solvers.methods.colour_sequential.three_leds import (
    DARK,
    ThreeLedMethod,
    grey_drive,
    wanted_duty,
)
from lumastack_solvers.methods.method import Drive, Options
from lumastack_solvers.methods.shared.segments import segment_min
from lumastack_solvers.model.optics import Optics

# A pixel may get this much too much red or blue: a share of its green, and a little light.
_EXCESS_SHARE = 0.05
_EXCESS_LIGHT = 1e-3


class Stencil180(ThreeLedMethod[Options]):
    name = "stencil-180"
    summary = "A field with all the green and part of the red and blue, then red and blue fields."
    citation = "The 180 Hz Stencil-FSC method, as outlined in Chang 2012, section 2.4.3"

    def solve(self, picture: Array) -> Drive:
        return Drive(*_solve(self.optics, picture, self.to_duty, self.options.brightness))


@jax.jit
def _solve(
    optics: Optics, picture: Array, to_duty: Array, brightness: Array
) -> tuple[Array, Array]:
    spread, wanted = optics.spread, wanted_duty(picture, to_duty, brightness)
    levels = sufficient_levels(spread, wanted)
    alone, drive = round_up(optics, jnp.eye(3)[:, :, None, None] * levels)
    light = spread.diffuse(drive.sum(axis=0)) + DARK
    stencil = optics.panel_codes(wanted[1] / light[1])
    opening = optics.transmittance(stencil)

    # Green fixes the first field's panel, so red and blue join it in the largest proportion
    # that gives no pixel of the segment too much.
    proportion = segment_min((wanted + _EXCESS_LIGHT) / (wanted[1] + DARK), spread.grid)
    most = jnp.minimum((proportion + _EXCESS_SHARE) * drive[1, 1], drive.sum(axis=0))
    mixed = optics.led_codes(most[None] - 0.499 / (2**optics.led_bits - 1))  # rounded down
    shown = spread.diffuse(optics.led_drive(mixed)[0, ::2]) * opening
    rest = optics.panel_codes((wanted[::2] - shown) / light[::2])
    return grey_drive(jnp.concatenate([stencil[None], rest]), jnp.concatenate([mixed, alone[::2]]))
