"""`dimming-chen`: weighted histograms, a boost in dark pictures, a filter, and global dimming."""

import jax
import jax.numpy as jnp
from jax import Array
from pydantic import Field

from lumastack_formats.display import Display
from lumastack_solvers.methods.local_dimming.rules.census import LEVELS, Census
from lumastack_solvers.methods.local_dimming.rules.rule import LevelOptions, Rule, level_duty

_CUT = 0.25  # the change of mean level that the filter follows at once


class ChenOptions(LevelOptions):
    flicker: float = Field(default=1.0, ge=0, le=1000)
    """Weight against LEDs that change: a still scene settles over 1 + 7 times this many frames."""
    boost_below: float = Field(default=0.25, ge=0.001, le=1)
    """The mean level under which a picture counts as dark, and its highlights are boosted."""


class Chen(Rule[ChenOptions]):
    name = "dimming-chen"
    summary = "Weighted histograms, with a boost for highlights and a filter against flicker."
    citation = "Chen et al., as outlined in Burini 2013, PhD thesis, section 2.3.1"
    options_model = ChenOptions

    def __init__(self, display: Display, options: ChenOptions) -> None:
        super().__init__(display, options)
        # No picture has this mean, so the first is a cut.
        self._previous = jnp.zeros(display.backlight.count), jnp.full(1, -1, jnp.float32)

    def duty(self, picture: Array) -> Array:
        options = self.options
        census = self.census(picture, options.grey)
        given = options.boost_below, options.flicker, options.linearise
        duty, self._previous = _step(census, self._previous, *given)
        return jnp.asarray(duty)


@jax.jit
def _step(
    census: Census,
    previous: tuple[Array, Array],
    boost_below: Array,
    flicker: Array,
    linearise: Array,
) -> tuple[Array, tuple[Array, Array]]:
    """The duty, and the zones' filtered levels and the picture's mean for the next frame."""
    grey, mean = jnp.asarray(LEVELS[None]), census.whole().mean()
    levels = census.average(grey**3) / jnp.maximum(census.average(grey**2), 1e-20)
    levels += jnp.maximum(1 - mean / boost_below, 0) * (census.peak() - levels)
    pace = jnp.minimum(1 / (1 + 7 * flicker) + jnp.abs(mean - previous[1]) / _CUT, 1)
    levels = pace * levels + (1 - pace) * previous[0]
    duty = level_duty(levels, census.scale, linearise)
    needed = census.scale.light(census.whole().peak())
    return duty * jnp.minimum(needed / jnp.maximum(duty.max(), 1e-9), 1), (levels, mean)
