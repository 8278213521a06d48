"""`stencil-240`: most of the picture in one multi-colour field, the rest in three primaries."""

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
from lumastack_solvers.model.optics import Optics

# Too little light to see. Without it, a colour that is absent would close the first field.
_UNSEEN = 1e-5


class Stencil240(ThreeLedMethod[Options]):
    name = "stencil-240"
    summary = "A bright field in each segment's own colour, then faint red, green and blue fields."
    citation = "The 240 Hz Stencil-FSC method, as outlined in Chang 2012, section 2.4.3"

    def solve(self, picture: Array) -> Drive:
        return Drive(*_solve(self.optics, picture, self.to_duty, self.options.brightness))


@jax.jit
def _solve(
    optics: Optics, picture: Array, to_duty: Array, brightness: Array
) -> tuple[Array, Array]:
    wanted = wanted_duty(picture, to_duty, brightness)
    lit = jnp.vstack([jnp.ones(3), jnp.eye(3)])[:, :, None, None]
    leds, drive = round_up(optics, lit * sufficient_levels(optics.spread, wanted))
    light = optics.spread.diffuse(drive[0]) + DARK
    opening = wanted / light
    common = jnp.minimum(((wanted + _UNSEEN) / light).min(axis=0), opening.max(axis=0))
    # The fields of the primaries leak even when they are closed.
    stencil = optics.panel_codes(common - optics.leakage)
    rest = optics.panel_codes(opening - optics.transmittance(stencil))
    return grey_drive(jnp.concatenate([stencil[None], rest]), leds)
