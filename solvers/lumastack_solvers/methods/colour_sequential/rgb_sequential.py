"""`rgb-sequential`: one field for each primary, and the classic remedies for its break-up."""

from functools import partial
from typing import Literal

import jax
import jax.numpy as jnp
from jax import Array
from pydantic import Field

from lumastack_solvers.methods.colour_sequential.led_levels import (
    round_up,
    steady_level,
    sufficient_levels,
)
from lumastack_solvers.methods.colour_sequential.three_leds import (
    DARK,
    ThreeLedMethod,
    grey_drive,
    wanted_duty,
)
from lumastack_solvers.methods.method import Drive, Options
from lumastack_solvers.model.optics import Optics
from lumastack_solvers.xla.planes import stack

Order = Literal["RGB", "RGBRGB", "RGBKKK", "RGBCY"]
Dimming = Literal["none", "shared", "per-channel"]

_LEDS_LIT = {
    "R": (1, 0, 0),
    "G": (0, 1, 0),
    "B": (0, 0, 1),
    "C": (0, 1, 1),
    "Y": (1, 1, 0),
    "K": (0, 0, 0),
}
# The most that each field has to show of a picture whose white is 1.
_PEAKS = {
    "RGB": (1, 1, 1),
    "RGBRGB": (0.5,) * 6,
    "RGBKKK": (1, 1, 1, 0, 0, 0),
    "RGBCY": (1, 1, 1, 0.5, 0.5),
}


class RgbSequentialOptions(Options):
    order: Order = "RGB"
    """The fields of a frame: red, green, blue, cyan, yellow, and K for black."""
    dimming: Dimming = "none"
    """Local dimming: none, one pattern shared by the fields, or a pattern for each."""
    velocity_x: float = Field(default=0.0, ge=-16384, le=16384)
    """Motion to compensate, in pixels a frame to the right."""
    velocity_y: float = Field(default=0.0, ge=-16384, le=16384)
    """Motion to compensate, in pixels a frame downward."""


class RgbSequential(ThreeLedMethod[RgbSequentialOptions]):
    name = "rgb-sequential"
    summary = "Red, green and blue fields in turn: exact colour, and the reference for break-up."
    citation = "Chang 2012, sections 2.4.1 and 2.4.2; dimming after Huang et al. 2017, Fig. 11"
    options_model = RgbSequentialOptions

    def solve(self, picture: Array) -> Drive:
        options = self.options
        given = self.optics, picture, self.to_duty, options.brightness
        velocity = options.velocity_y, options.velocity_x
        return Drive(*_solve(*given, velocity, options.order, options.dimming))


@partial(jax.jit, static_argnames=("order", "dimming"))
def _solve(
    optics: Optics,
    picture: Array,
    to_duty: Array,
    brightness: Array,
    velocity: tuple[Array, Array],
    order: Order,
    dimming: Dimming,
) -> tuple[Array, Array]:
    amounts = _divide(wanted_duty(picture, to_duty, brightness), order)
    moving = (velocity[0] != 0) | (velocity[1] != 0)
    amounts = jax.lax.cond(moving, _follow, lambda still, _: still, amounts, velocity)

    peaks = jnp.array(_PEAKS[order], jnp.float32)[:, None, None]
    if dimming == "per-channel":
        levels = sufficient_levels(optics.spread, amounts)
    else:
        whites = (amounts / jnp.maximum(peaks, DARK)).max(axis=0, keepdims=True)
        if dimming == "shared":
            levels = _shared_levels(optics, whites, peaks)
        else:
            levels = peaks * steady_level(whites, brightness) * jnp.ones(optics.spread.grid)

    lit = jnp.array([_LEDS_LIT[letter] for letter in order], jnp.float32)[:, :, None, None]
    leds, drive = round_up(optics, lit * levels[:, None])
    light = optics.spread.diffuse(drive.max(axis=1))
    return grey_drive(optics.panel_codes(amounts / (light + DARK)), leds)


def _shared_levels(optics: Optics, whites: Array, peaks: Array) -> Array:
    """One pattern for every field, scaled so that the brightest field can use its LEDs fully."""
    brightest = peaks.max()
    return peaks / brightest * sufficient_levels(optics.spread, whites * brightest)


def _divide(wanted: Array, order: Order) -> Array:
    """(fields, height, width) amount of each field's colour; together they make `wanted`."""
    red, green, blue = wanted
    if order == "RGBCY":
        cyan, yellow = jnp.minimum(green, blue) / 2, jnp.minimum(red, green) / 2
        return stack([red - yellow, green - cyan - yellow, blue - cyan, cyan, yellow])
    amounts = {"R": red, "G": green, "B": blue, "K": jnp.zeros_like(red)}
    return stack([amounts[letter] / order.count(letter) for letter in order])


def _follow(amounts: Array, velocity: tuple[Array, Array]) -> Array:
    """Each field moved to where an eye that follows the motion looks when it is shown."""

    def move(plane: Array, time: Array) -> Array:
        for axis, speed in enumerate(velocity):
            whole, part = jnp.divmod(-speed * time, 1)
            source = jnp.arange(plane.shape[axis]) + whole.astype(jnp.int32)
            near, far = (jnp.take(plane, source + step, axis, mode="clip") for step in (0, 1))
            plane = near + part * (far - near)
        return plane

    return jax.vmap(move)(amounts, jnp.arange(len(amounts)) / len(amounts))
