"""`dimming-nam`: three cases, by how a zone compares with the whole picture."""

import jax
import jax.numpy as jnp
from jax import Array

from lumastack_solvers.methods.local_dimming.rules.census import Census
from lumastack_solvers.methods.local_dimming.rules.rule import GreyOptions, Rule


class Nam(Rule[GreyOptions]):
    name = "dimming-nam"
    summary = "Each LED from the peak and mean of its zone and those of the whole picture."
    citation = "Nam, as given in Burini 2013, PhD thesis, Eq. 2.12 and 2.13"
    options_model = GreyOptions

    def duty(self, picture: Array) -> Array:
        return jnp.asarray(_duty(self.census(picture, self.options.grey)))


@jax.jit
def _duty(census: Census) -> Array:
    peak, whole_peak, whole_mean = census.peak(), census.whole().peak(), census.whole().mean()
    middle, whole_middle = (peak + census.mean()) / 2, (whole_peak + whole_mean) / 2
    # Eq. 2.13, with (1 - mean / middle) / (peak - mean) cancelled to 1 / (2 middle).
    divisor = 1 - (peak - whole_mean) / jnp.maximum(2 * whole_middle, 1e-9)
    dim = jnp.where(peak <= whole_mean, peak, whole_mean / jnp.maximum(divisor, 1e-9))
    return census.scale.light(jnp.where(middle >= whole_middle, middle, dim))
