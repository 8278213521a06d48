"""What each LED has in front of it: a small summary of the picture, made once a frame."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from lumastack_solvers.methods.shared.lattice import Lattice
from lumastack_solvers.model.spreads.grid import GridSpread
from lumastack_solvers.model.spreads.spread import Spread
from lumastack_solvers.xla.kernel import kernel

_HALF_SMOOTH_CONTRAST = 0.05
_DARK = 0.01


class Survey(NamedTuple):
    mean: Array
    """(3, rows, columns) mean square root of the light, a rough scale of lightness."""
    peak: Array
    """(3, rows, columns) root mean square of the cells' peak light."""
    smoothness: Array
    """(rows, columns), from 0 among edges and texture to 1 where the picture is flat."""
    cell_peaks: Array
    """(3, *lattice shape) greatest light in each cell."""


def survey(spread: Spread, picture: Array) -> Survey:
    return _survey(spread, picture, Lattice.over(spread).peaks(picture))


@kernel()
def _survey(spread: Spread, picture: Array, cell_peaks: Array) -> Survey:
    lattice = Lattice.over(spread)
    light, sampled = lattice.sample(picture, spread)
    light = jnp.maximum(light, 0)
    cell_peaks = jnp.maximum(cell_peaks, 0)
    planes = [jnp.sqrt(light), jnp.minimum(cell_peaks, 16) ** 2, _contrast(light)[None]]
    if isinstance(sampled, GridSpread):
        coverage = jnp.outer(sampled.down.sum(axis=0), sampled.across.sum(axis=0))
    else:
        coverage = sampled.adjoint(jnp.ones(sampled.shape))
    means = sampled.adjoint(jnp.concatenate(planes)) / jnp.maximum(coverage, 1e-12)
    if not isinstance(sampled, GridSpread):
        means = jnp.maximum(means, 0)  # A measured spread, in few terms, can dip below 0.
    smoothness = 1 / (1 + (means[6] / _HALF_SMOOTH_CONTRAST) ** 2)
    return Survey(means[:3], jnp.sqrt(means[3:6]), smoothness, cell_peaks)


def _contrast(light: Array) -> Array:
    """Michelson contrast with the next sample down and across, averaged over the channels."""
    padded = jnp.pad(light, ((0, 0), (0, 1), (0, 1)), mode="edge")
    down, across = (
        jnp.abs(light - other) / (light + other + 2 * _DARK)
        for other in (padded[:, 1:, :-1], padded[:, :-1, 1:])
    )
    both = down + across
    return (both[0] + both[1] + both[2]) / 6
