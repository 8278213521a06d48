"""`two-field-two-filter`: two colours of backlight in turn, behind two colours of filter."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from lumastack_formats.display.panel import Filters
from lumastack_solvers.colour.srgb import decode
from lumastack_solvers.methods.colour_sequential.led_levels import round_up, steady_level
from lumastack_solvers.methods.colour_sequential.three_leds import DARK
from lumastack_solvers.methods.method import Drive, Method, Options
from lumastack_solvers.methods.requirements import IDEAL_FILTERS, PLAIN, one_of
from lumastack_solvers.model.optics import Optics

# (fields, colours) duty that makes white. In each field, a filter passes one of the lit primaries.
_BACKLIGHTS: dict[Filters, tuple[tuple[float, float, float], ...]] = {
    "green-magenta": ((1, 0.5, 0), (0, 0.5, 1)),
    "yellow-cyan": ((0, 1, 0), (1, 0, 1)),
    "cyan-magenta-checkerboard": ((1, 1, 0), (0, 0, 1)),
}


class TwoFieldTwoFilter(Method[Options]):
    name = "two-field-two-filter"
    summary = "Two backlight colours in turn behind two filter colours, which part the primaries."
    citation = (
        "2F2CF as outlined in Chang 2012, section 2.4.3; Silverstein 2005 as in Huang et al. 2017"
    )
    needs = 'one panel with filters of two colours, over leds = "rgb"'
    requirements = (
        one_of("panel.filters", *_BACKLIGHTS),
        one_of("backlight.leds", "rgb"),
        *IDEAL_FILTERS,
        *PLAIN,
    )

    def solve(self, picture: Array) -> Drive:
        duty = np.array(_BACKLIGHTS[self.display.panel.filters], np.float32)
        return Drive(*_solve(self.optics, picture, self.options.brightness, duty))


@jax.jit
def _solve(optics: Optics, picture: Array, brightness: Array, duty: Array) -> tuple[Array, Array]:
    wanted = jnp.maximum(brightness * decode(jnp.moveaxis(picture, -1, 0)), 0)
    level = jnp.minimum(steady_level(wanted, brightness), 1) * jnp.ones(optics.spread.grid)
    leds, drive = round_up(optics, duty[:, :, None, None] * level)
    # Every LED has the same codes, so the light is flat whatever the spread.
    opening = wanted / (drive[..., :1, :1].sum(axis=0) + DARK)
    passed = (
        optics.checkerboard_passes()[None]
        if optics.checkerboard
        else optics.passes.T[..., None, None] > 0
    )
    # (fields, channels, 3, ...): the one primary that each subpixel shows in each field.
    shows = (duty > 0)[:, None, :, None, None] & passed
    codes = optics.panel_codes(jnp.where(shows, opening, 0).sum(axis=2))
    return jnp.moveaxis(codes, 1, -1)[:, None], leds
