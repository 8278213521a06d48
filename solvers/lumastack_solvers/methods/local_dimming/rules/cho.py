"""`dimming-cho`: the mean, raised by more than half of its distance from the peak."""

import jax
import jax.numpy as jnp
from jax import Array

from lumastack_solvers.methods.local_dimming.rules.census import TOP, Census
from lumastack_solvers.methods.local_dimming.rules.rule import LevelOptions, LevelRule


class Cho(LevelRule[LevelOptions]):
    name = "dimming-cho"
    summary = "Each LED at its zone's mean, corrected by the distance to the zone's peak."
    citation = "Cho et al., as given in Burini 2013, PhD thesis, Eq. 2.9 and 2.10"

    def levels(self, census: Census) -> Array:
        return jnp.asarray(_levels(census))


@jax.jit
def _levels(census: Census) -> Array:
    """Eq. 2.10 is in codes: (d + d ** 2 / 256) / 2."""
    distance = census.peak() - census.mean()
    return census.mean() + (distance + distance**2 * TOP / (TOP + 1)) / 2
