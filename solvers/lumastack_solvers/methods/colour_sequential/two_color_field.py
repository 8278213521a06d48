"""`two-color-field`: two primaries have a field each, and the third is divided between them."""

from typing import Literal

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from lumastack_solvers.methods.colour_sequential.least_squares import nearest_panel
from lumastack_solvers.methods.colour_sequential.led_levels import round_up, sufficient_levels
from lumastack_solvers.methods.colour_sequential.three_leds import (
    ThreeLedMethod,
    grey_drive,
    wanted_duty,
)
from lumastack_solvers.methods.method import Drive, Options
from lumastack_solvers.methods.shared.segments import Grid, segment_mean
from lumastack_solvers.model.box import solve_box
from lumastack_solvers.model.optics import Optics

# The first field's own LED colour, the second field's, and the one that they divide.
_ROLES = {"red": (1, 2, 0), "green": (0, 2, 1), "blue": (0, 1, 2)}
# Too little light to see. A field with no more of its own primary is open for the divided one.
_UNSEEN = 1e-4
# Where both fields show the same pattern, any division fits: this weight makes it an even one.
_EVENNESS = 0.005


class TwoColorFieldOptions(Options):
    divided: Literal["red", "green", "blue"] = "blue"
    """The primary that has no field of its own: choose the one that carries the least detail."""


class TwoColorField(ThreeLedMethod[TwoColorFieldOptions]):
    name = "two-color-field"
    summary = "Two locally dimmed fields: red with part of the blue, and green with the rest."
    citation = "Cheng, Huang, Cheng and Shieh 2009, as outlined in Chang 2012, section 2.4.3"
    options_model = TwoColorFieldOptions

    def solve(self, picture: Array) -> Drive:
        roles = np.array(_ROLES[self.options.divided], np.int32)
        return Drive(*_solve(self.optics, picture, self.to_duty, self.options.brightness, roles))


@jax.jit
def _solve(
    optics: Optics, picture: Array, to_duty: Array, brightness: Array, roles: Array
) -> tuple[Array, Array]:
    wanted = wanted_duty(picture, to_duty, brightness)
    own, divided = wanted[roles[:2]], wanted[roles[2]]
    levels = sufficient_levels(optics.spread, own)
    opening = jnp.minimum((own + _UNSEEN) / (optics.spread.diffuse(levels) + _UNSEEN), 1)
    parts = _divide(divided, opening, optics.spread.grid)
    lit = jax.nn.one_hot(roles, 3)[:, :, None, None]
    leds, drive = round_up(optics, lit[:2] * levels[:, None] + lit[2] * parts[:, None])
    return grey_drive(nearest_panel(optics, wanted, drive), leds)


def _divide(divided: Array, opening: Array, grid: Grid) -> Array:
    """(2, rows, columns) duty that best gives a (height, width) light through two openings."""
    first, second = opening
    a, b, d, *pull = (
        segment_mean(plane, grid)
        for plane in (first**2, first * second, second**2, first * divided, second * divided)
    )
    even = _EVENNESS * (a + d)
    return jnp.stack(solve_box([[a + even, b - even], [b - even, d + even]], pull, jnp.zeros(())))
