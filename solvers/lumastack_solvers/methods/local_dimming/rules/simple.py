"""`dimming-full`, `dimming-max`, `dimming-avg` and `dimming-sqrt`: no statistic, or one."""

import jax
import jax.numpy as jnp
from jax import Array

from lumastack_solvers.methods.local_dimming.family import CompensationOptions, DimmingMethod
from lumastack_solvers.methods.local_dimming.rules.census import Census
from lumastack_solvers.methods.local_dimming.rules.rule import LevelOptions, LevelRule
from lumastack_solvers.methods.method import Drive

_peak = jax.jit(Census.peak)
_mean = jax.jit(Census.mean)


class Full(DimmingMethod[CompensationOptions]):
    name = "dimming-full"
    summary = "No dimming: every LED at full power."
    citation = "Burini 2013, PhD thesis, Table 2.6"

    def solve(self, picture: Array) -> Drive:
        return self.show(self.for_panel(picture), jnp.ones(self.optics.spread.grid))


class Max(LevelRule[LevelOptions]):
    name = "dimming-max"
    summary = "Each LED at the greatest grey level of its zone."
    citation = "Burini 2013, PhD thesis, section 2.3.1"

    def levels(self, census: Census) -> Array:
        return jnp.asarray(_peak(census))


class Avg(LevelRule[LevelOptions]):
    name = "dimming-avg"
    summary = "Each LED at the mean grey level of its zone."
    citation = "Burini 2013, PhD thesis, section 2.3.1"

    def levels(self, census: Census) -> Array:
        return jnp.asarray(_mean(census))


class Sqrt(LevelRule[LevelOptions]):
    name = "dimming-sqrt"
    summary = "Each LED at the square root of its zone's mean grey level."
    citation = "Burini 2013, PhD thesis, section 2.3.1"

    def levels(self, census: Census) -> Array:
        return jnp.sqrt(_mean(census))
