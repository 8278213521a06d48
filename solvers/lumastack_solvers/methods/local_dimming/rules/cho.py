"""`dimming-cho`: the mean, raised by at least half of its distance from the peak."""

from typing import Literal

import jax
import jax.numpy as jnp
from jax import Array

from lumastack_solvers.methods.local_dimming.rules.census import TOP, Census
from lumastack_solvers.methods.local_dimming.rules.rule import LevelOptions, LevelRule


class ChoOptions(LevelOptions):
    distance: Literal["normalised", "codes"] = "normalised"
    """The unit of d in Eq. 2.10: from 0 to 1, as in the thesis's results, or codes (brighter)."""


class Cho(LevelRule[ChoOptions]):
    name = "dimming-cho"
    summary = "Each LED at its zone's mean, corrected by the distance to the zone's peak."
    citation = "Cho et al., as given in Burini 2013, PhD thesis, Eq. 2.9 and 2.10"
    options_model = ChoOptions

    def levels(self, census: Census) -> Array:
        return jnp.asarray(_levels(census, TOP if self.options.distance == "codes" else 1))


@jax.jit
def _levels(census: Census, white: Array) -> Array:
    """Eq. 2.10 adds (d + d ** 2 / 256) / 2 to the mean, where d runs from 0 to `white`."""
    distance = census.peak() - census.mean()
    return census.mean() + (distance + distance**2 * white / (TOP + 1)) / 2
