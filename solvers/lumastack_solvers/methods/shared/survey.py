"""What each LED has in front of it: a small summary of the picture, made once a frame."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from lumastack_solvers.methods.shared.lattice import Lattice
from lumastack_solvers.model.spreads.grid import GridSpread
from lumastack_solvers.model.spreads.spread import Spread
from lumastack_solvers.xla.kernel import kernel
from lumastack_solvers.xla.planes import stack, transform

_HALF_SMOOTH_CONTRAST = 0.05
_DARK = 0.01
_VEIL = 0.03  # added to each root, so that the noise of dark pixels has little colour
_MOST_LIFT = 50.0

OPPONENTS = np.array([[1, 0, -1], [1, -2, 1]]) / np.sqrt([[2], [6]])
"""Two orthonormal axes, blue to orange and green to magenta, for a colour's share of each root."""


class Survey(NamedTuple):
    mean: Array
    """(3, rows, columns) mean square root of the light, a rough scale of lightness."""
    peak: Array
    """(3, rows, columns) root mean square of the cells' peak light."""
    smoothness: Array
    """(rows, columns), from 0 among edges and texture to 1 where the picture is flat."""
    cell_peaks: Array
    """(3, *lattice shape) greatest light in each cell."""
    top: Array | None = None
    """(rows, columns) mean of the cells' brightest channel, which leans to the greatest."""
    variance: Array | None = None
    """(3, rows, columns) of the pixels' colours along `OPPONENTS`: first, mixed and second."""

    @property
    def shares(self) -> Array:
        """(3, rows, columns) the mean colour, as each root's share of their sum."""
        roots = self.mean + _VEIL
        return roots / (roots[0] + roots[1] + roots[2])

    def lifted(self, least: Array | float) -> "Survey":
        """With peaks that ask for at least this light, in the same colour. Black stays black."""

        def lift(light: Array) -> Array:
            return light * jnp.clip(least / jnp.maximum(light.max(axis=0), 1e-9), 1, _MOST_LIFT)

        top = None if self.top is None else lift(self.top[None])[0]
        return self._replace(peak=lift(self.peak), cell_peaks=lift(self.cell_peaks), top=top)


def survey(spread: Spread, picture: Array) -> Survey:
    return _survey(spread, picture, Lattice.over(spread).peaks(picture))


@kernel(serial=True)
def _survey(spread: Spread, picture: Array, cell_peaks: Array) -> Survey:
    lattice = Lattice.over(spread)
    light, sampled = lattice.sample(picture, spread)
    light = jnp.maximum(light, 0)
    cell_peaks = jnp.maximum(cell_peaks, 0)
    roots, squares = jnp.sqrt(light), jnp.minimum(cell_peaks, 16) ** 2
    top = jnp.maximum(jnp.maximum(squares[0], squares[1]), squares[2]) ** 2
    planes = [roots, squares, _contrast(light)[None], top[None], _products(roots + _VEIL)]
    if isinstance(sampled, GridSpread):
        coverage = jnp.outer(sampled.down.sum(axis=0), sampled.across.sum(axis=0))
    else:
        coverage = sampled.adjoint(jnp.ones(sampled.shape))
    means = sampled.adjoint(jnp.concatenate(planes)) / jnp.maximum(coverage, 1e-12)
    means, products = means[:8], means[8:]
    if not isinstance(sampled, GridSpread):
        means = jnp.maximum(means, 0)  # A measured spread, in few terms, can dip below 0.
    smoothness = 1 / (1 + (means[6] / _HALF_SMOOTH_CONTRAST) ** 2)
    mean = means[:3] + _VEIL
    variance = (products - _products(mean)) / (mean[0] + mean[1] + mean[2])
    top = jnp.sqrt(jnp.sqrt(means[7]))
    return Survey(means[:3], jnp.sqrt(means[3:6]), smoothness, cell_peaks, top, variance)


def _products(roots: Array) -> Array:
    """(3, ...) second moments of a colour along `OPPONENTS`, weighted by its lightness."""
    (u, v), total = transform(OPPONENTS, roots), roots[0] + roots[1] + roots[2]
    return stack([u * u, u * v, v * v]) / total


def _contrast(light: Array) -> Array:
    """Michelson contrast with the next sample down and across, averaged over the channels."""
    padded = jnp.pad(light, ((0, 0), (0, 1), (0, 1)), mode="edge")
    down, across = (
        jnp.abs(light - other) / (light + other + 2 * _DARK)
        for other in (padded[:, 1:, :-1], padded[:, :-1, 1:])
    )
    both = down + across
    return (both[0] + both[1] + both[2]) / 6
