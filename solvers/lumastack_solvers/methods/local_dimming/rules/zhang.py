"""`dimming-zhang`: the mean, raised by the share of the detail that it would clip away."""

import jax
import jax.numpy as jnp
from jax import Array

from lumastack_solvers.methods.local_dimming.rules.census import LEVELS, Census
from lumastack_solvers.methods.local_dimming.rules.rule import LevelOptions, LevelRule


class Zhang(LevelRule[LevelOptions]):
    name = "dimming-zhang"
    summary = "Each LED at its zone's mean, corrected by the variance that clipping would lose."
    citation = "Zhang et al., as given in Burini 2013, PhD thesis, Eq. 2.9 and 2.11"

    def levels(self, census: Census) -> Array:
        return jnp.asarray(_levels(census))


@jax.jit
def _levels(census: Census) -> Array:
    def variance(values: Array) -> Array:
        return census.average((values - census.average(values)[:, None]) ** 2)

    levels, mean = jnp.asarray(LEVELS[None]), census.mean()
    kept = variance(jnp.minimum(levels, mean[:, None])) / jnp.maximum(variance(levels), 1e-20)
    return mean + (1 - jnp.minimum(kept, 1)) * (census.peak() - mean)
