"""What the rules share: a census of the picture going in, and a duty for each LED coming out."""

from abc import abstractmethod
from functools import partial
from typing import Literal, TypeVar

import jax
import jax.numpy as jnp
from jax import Array

from lumastack_formats.display import Display
from lumastack_solvers.colour.error_scale import ErrorScale
from lumastack_solvers.colour.srgb import linear_to_srgb
from lumastack_solvers.methods.local_dimming.family import (
    CompensationOptions,
    DimmingMethod,
    OptionsT,
)
from lumastack_solvers.methods.local_dimming.rules.census import Census, Counted, take_census
from lumastack_solvers.methods.local_dimming.rules.zones import Zones, led_zones
from lumastack_solvers.methods.method import Drive
from lumastack_solvers.methods.shared.led_rounding import rounded_up as rounded_up


class Rule(DimmingMethod[OptionsT]):
    """A method that sets the LEDs from histograms."""

    def __init__(self, display: Display, options: OptionsT) -> None:
        super().__init__(display, options)
        self.zones = led_zones(display)

    def census(self, picture: Array, counted: Counted, zones: Zones | None = None) -> Census:
        """Of the LEDs' zones, unless others are given."""
        scale, brightness = ErrorScale.of(self.display, 1), self.options.brightness
        census: Census = take_census(
            picture, self.optics, scale, brightness, zones or self.zones, counted
        )
        return census

    def solve(self, picture: Array) -> Drive:
        picture = self.for_panel(picture)
        return self.show(picture, _on_grid(self.duty(picture), self.optics.spread.grid))

    @abstractmethod
    def duty(self, picture: Array) -> Array:
        """(leds,) from 0 to 1, or one number for all."""


class GreyOptions(CompensationOptions):
    grey: Literal["max", "luma"] = "max"
    """A pixel's grey level: its greatest subpixel, or its luma, which clips strong colours."""


class LevelOptions(GreyOptions):
    linearise: bool = False
    """Drive an LED with the light that its level stands for, in place of the level itself."""


LevelOptionsT = TypeVar("LevelOptionsT", bound=LevelOptions)


class LevelRule(Rule[LevelOptionsT]):
    """A rule that gives each LED a grey level, which is its duty."""

    options_model = LevelOptions

    def duty(self, picture: Array) -> Array:
        census = self.census(picture, self.options.grey)
        duty: Array = level_duty(self.levels(census), census.scale, self.options.linearise)
        return duty

    @abstractmethod
    def levels(self, census: Census) -> Array:
        """(leds,) from 0 to 1."""


@jax.jit
def level_duty(levels: Array, scale: ErrorScale, linearise: Array) -> Array:
    """The rules were made for sRGB codes, so a level of an HDR scale is turned into one."""
    light = scale.light(levels)
    return jnp.where(linearise, light, linear_to_srgb(light))


@partial(jax.jit, static_argnames="grid")
def _on_grid(duty: Array, grid: tuple[int, int]) -> Array:
    return jnp.broadcast_to(duty, (grid[0] * grid[1],)).reshape(grid).astype(jnp.float32)
