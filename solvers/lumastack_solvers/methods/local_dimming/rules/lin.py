"""`dimming-lin`: map each zone through the picture's cumulative histogram."""

import jax
import jax.numpy as jnp
from jax import Array
from pydantic import Field

from lumastack_solvers.methods.local_dimming.rules.census import TOP, Census, lowest_level
from lumastack_solvers.methods.local_dimming.rules.rule import LevelOptions, LevelRule


class LinOptions(LevelOptions):
    peak_weight: float = Field(default=1.0, ge=0, le=1)
    """The weight of a zone's peak in its value; its mean has the rest."""
    invert: bool = False
    """Map through the cumulative histogram's inverse, which dims a dark picture's highlights."""


class Lin(LevelRule[LinOptions]):
    name = "dimming-lin"
    summary = "Each zone's peak and mean, through the picture's cumulative histogram."
    citation = "Lin et al., as outlined in Burini 2013, PhD thesis, section 2.3.1"
    options_model = LinOptions

    def levels(self, census: Census) -> Array:
        return jnp.asarray(_levels(census, self.options.peak_weight, self.options.invert))


@jax.jit
def _levels(census: Census, peak_weight: Array, invert: Array) -> Array:
    value = jnp.minimum(peak_weight * census.peak() + (1 - peak_weight) * census.mean(), 1)
    curve = census.whole().cumulative()
    # A black picture's curve is 1 throughout, yet it needs no light.
    direct = curve[0, (value * TOP + 0.5).astype(jnp.int32)] * (census.peak().max() > 0)
    return jnp.where(invert, lowest_level(curve >= value[:, None]), direct)
