"""`dimming-lai`: a percentile of each zone."""

import jax
import jax.numpy as jnp
from jax import Array
from pydantic import Field

from lumastack_solvers.methods.local_dimming.rules.census import Census, lowest_level
from lumastack_solvers.methods.local_dimming.rules.rule import LevelOptions, LevelRule


class LaiOptions(LevelOptions):
    share: float = Field(default=0.75, gt=0, le=1)
    """The share of a zone's pixels that lie at or below its LED's level."""


class Lai(LevelRule[LaiOptions]):
    name = "dimming-lai"
    summary = "Each LED at the grey level that three quarters of its zone do not pass."
    citation = "Lai et al., as outlined in Burini 2013, PhD thesis, section 2.3.1"
    options_model = LaiOptions

    def levels(self, census: Census) -> Array:
        return jnp.asarray(_levels(census, self.options.share))


@jax.jit
def _levels(census: Census, share: Array) -> Array:
    running = census.counts.cumsum(axis=1)
    return lowest_level(running >= share * running[:, -1:])
