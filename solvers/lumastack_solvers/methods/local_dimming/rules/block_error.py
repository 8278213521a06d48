"""`dimming-block-error`: the best level for each zone, as if its LED alone lit it, evenly."""

import jax
import jax.numpy as jnp
from jax import Array
from pydantic import Field

from lumastack_solvers.methods.local_dimming.family import CompensationOptions
from lumastack_solvers.methods.local_dimming.rules.census import LEVELS, Census
from lumastack_solvers.methods.local_dimming.rules.rule import Rule


class BlockErrorOptions(CompensationOptions):
    power: float = Field(default=0.0, ge=0, le=1000)
    """Weight against LED power: the mean error given up to save a unit of it; 0 turns it off."""


class BlockError(Rule[BlockErrorOptions]):
    name = "dimming-block-error"
    summary = "Each LED at the level that gives its own zone the least clipping and leakage."
    citation = "Burini 2013, PhD thesis, section 2.3.4, Eq. 2.55 and 2.56"
    options_model = BlockErrorOptions

    def duty(self, picture: Array) -> Array:
        return jnp.asarray(_duty(self.census(picture, "subpixels"), self.options.power))


@jax.jit
def _duty(census: Census, power: Array) -> Array:
    """Errors are in hundredths of the scale, as in `dimming`. Of equal costs, the dimmest wins."""
    light = census.scale.light(jnp.asarray(LEVELS))
    cost = 100**2 * (census.clipping() + census.leaking()) + power * light[None]
    return light[cost.argmin(axis=1)]
