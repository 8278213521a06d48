"""`dimming-kim`: hold each zone's clipping and leakage in a ratio that its neighbours set."""

import jax
import jax.numpy as jnp
from jax import Array
from pydantic import Field

from lumastack_formats.display import Display
from lumastack_solvers.methods.local_dimming.family import CompensationOptions
from lumastack_solvers.methods.local_dimming.rules.census import TOP, Census, lowest_level
from lumastack_solvers.methods.local_dimming.rules.rule import Rule
from lumastack_solvers.methods.local_dimming.rules.zones import borders


class KimOptions(CompensationOptions):
    ratio: float = Field(default=1.0, ge=0, le=1000)
    """Clipping allowed for a unit of leakage, in a zone with a white peak and black neighbours."""


class Kim(Rule[KimOptions]):
    name = "dimming-kim"
    summary = "Each LED where its zone's clipping and leakage reach a ratio set by the neighbours."
    citation = "Kim et al., as outlined in Burini 2013, PhD thesis, section 2.3.1"
    options_model = KimOptions

    def __init__(self, display: Display, options: KimOptions) -> None:
        super().__init__(display, options)
        self._borders = borders(display)

    def duty(self, picture: Array) -> Array:
        census = self.census(picture, "subpixels")
        return jnp.asarray(_duty(census, self._borders, self.options.ratio))


@jax.jit
def _duty(census: Census, pairs: Array, ratio: Array) -> Array:
    """Clipping falls and leakage rises with the level, so they cross once."""
    (zone, neighbour), mean = pairs, census.mean()
    sums = jnp.zeros_like(mean).at[zone]
    around = sums.add(mean[neighbour]) / jnp.maximum(sums.add(1), 1)
    weight = ratio * jnp.maximum(1 - around, 0) / jnp.maximum(census.peak(), 1 / TOP)
    return census.scale.light(lowest_level(census.clipping() <= weight[:, None] * census.leaking()))
