"""The panel of least perceptual error for a given backlight, on any display.

The light is linear in the transmittance of any one layer. Weighted by CIEDE2000's local metric, a
few of a pixel's transmittances therefore pose a bounded least-squares problem, which `solve_box`
answers exactly. Its columns come from differentiating the forward model, so filters that overlap,
a slow panel and stacked layers need no code of their own.

One panel with up to four unknowns a pixel is solved in one step. Otherwise blocks of three are
solved in turn (block coordinate descent), which for a stack finds a local optimum.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from lumastack_solvers.colour.local_metric import Metric
from lumastack_solvers.model.box import Matrix, solve_box
from lumastack_solvers.model.optics import Optics
from lumastack_solvers.xla.planes import dot, power, stack

Solve = Callable[[Matrix, Sequence[Array], Array], list[Array]]
"""As `solve_box`."""

_BLOCK, _LARGEST_BLOCK = 3, 4
_STAY = 1e-6  # a weight that holds a transmittance where no light depends on it
_DARK = 1e-9


class PanelProblem(NamedTuple):
    """Its unknown is a `layer_transmittance`: (fields, layers, channels, height, width)."""

    optics: Optics
    target: Array
    """(3, height, width) light."""
    metric: Metric
    diffused: Array
    """The result of `Optics.diffuse`, in the unit of the target."""
    before: Array | None = None
    """The last frame's transmittance, for a slow panel. None means that this frame repeats."""
    evenness: Array | float = 0.0
    """The weight of each field's own error from an equal share of the target."""

    @property
    def shape(self) -> tuple[int, int, int, int, int]:
        optics, (height, width) = self.optics, self.target.shape[1:]
        channels = 1 if optics.checkerboard else optics.passes.shape[1]
        sides = height // optics.scale, width // optics.scale
        return len(self.diffused), optics.layers, channels, *sides

    @property
    def is_one_block(self) -> bool:
        """Whether one sweep solves it exactly, from any start."""
        return len(_blocks(*self.shape[:3])) == 1 and not self.optics.checkerboard

    def open_light(self) -> Array:
        """(3, height, width) light with the panel open in every field."""
        channels = self.optics.colours.shape[1]
        opened = jnp.ones((len(self.diffused), channels, *self.target.shape[1:]))
        return _total(self.optics.emit(self.diffused, opened))

    def start(self) -> Array:
        """About the right amount of light, with all of a pixel's unknowns alike."""
        optics, (height, width) = self.optics, self.shape[-2:]
        share = _total(self.target) / jnp.maximum(_total(self.open_light()), _DARK)
        share = share.reshape(height, optics.scale, width, optics.scale).mean(axis=(1, 3))
        level = jnp.clip(power(share, 1 / optics.layers), optics.leakage, 1)
        return jnp.broadcast_to(level, self.shape)

    def squared_error(self, transmittance: Array) -> Array:
        """(height, width) cost, in ΔE00 squared."""
        residuals = self._residuals(transmittance)
        return _total(_total(residuals * self._weighted(residuals)))

    def improved(
        self, transmittance: Array, sweeps: int | Array, solve: Solve = solve_box
    ) -> Array:
        """Solve each block `sweeps` times."""
        blocks, sides = _blocks(*self.shape[:3]), self.shape[-2:]
        planes = transmittance.reshape(-1, *sides)
        if self.is_one_block:
            return self._solve_block(planes, blocks[0], jnp.ones(sides), solve).reshape(self.shape)
        # Neighbours on a checkerboard have other filters, so they must not be lumped together.
        parities = 2 if self.optics.checkerboard else 1
        parity = (jnp.arange(sides[0])[:, None] + jnp.arange(sides[1])) % parities

        def step(index: Array, planes: Array) -> Array:
            block = jnp.asarray(blocks)[index // parities % len(blocks)]
            moves = (parity == index % parities).astype(jnp.float32)
            return self._solve_block(planes, block, moves, solve)

        solved: Array = jax.lax.fori_loop(0, sweeps * len(blocks) * parities, step, planes)
        return solved.reshape(self.shape)

    def _solve_block(
        self, planes: Array, block: Array | NDArray[np.int32], moves: Array, solve: Solve
    ) -> Array:
        """Where a pixel reaches several of the picture's, its curvature is lumped.

        That is, it is taken as if its neighbours moved with it, which bounds the true one.
        """

        def through(values: list[Array]) -> Array:
            return self._residuals(_with_planes(planes, block, values).reshape(self.shape))

        now = [planes[index] for index in block]
        residuals, forward = jax.linearize(through, now)
        backward = jax.linear_transpose(forward, now)
        unknowns = range(len(now))
        units = [[moves * float(i == j) for j in unknowns] for i in unknowns]
        lumped = [backward(self._weighted(forward(unit)))[0] for unit in units]
        gram = [
            [lumped[min(i, j)][max(i, j)] + _STAY * (i == j) for j in unknowns] for i in unknowns
        ]
        (slopes,) = backward(self._weighted(residuals))
        pull = [dot(row, now) - slope for row, slope in zip(gram, slopes, strict=True)]
        solved = solve(gram, pull, self.optics.leakage)
        moved = [jnp.where(moves > 0, new, old) for new, old in zip(solved, now, strict=True)]
        return _with_planes(planes, block, moved)

    def _residuals(self, transmittance: Array) -> Array:
        """(fields, 3, height, width), which add up to the error."""
        openings = self.optics.openings(transmittance, self.before)
        return self.optics.emit(self.diffused, openings) - self.target / len(self.diffused)

    def _weighted(self, residuals: Array) -> Array:
        """Half the cost's gradient by the residuals."""
        errors = _total(residuals) + self.evenness * residuals
        columns = [stack(row) for row in self.metric]
        return dot(columns, [errors[:, colour, None] for colour in range(3)])


def _total(planes: Array) -> Array:
    return sum(planes[1:], planes[0])


def _blocks(fields: int, layers: int, channels: int) -> NDArray[np.int32]:
    """(blocks, size) planes that are solved together. Each block lies within one layer."""
    planes = np.arange(fields * layers * channels, dtype=np.int32).reshape(fields, layers, channels)
    count = fields * channels
    size = count if count <= _LARGEST_BLOCK else _BLOCK
    runs = count // math.gcd(count, size)
    # The runs wrap around, so they overlap unless a field's channels fill them.
    places = np.arange(runs * size).reshape(runs, size) % count
    order = itertools.product(places, range(layers))
    return np.array([planes[:, layer].ravel()[run] for run, layer in order], np.int32)


def _with_planes(planes: Array, block: Array | NDArray[np.int32], values: list[Array]) -> Array:
    """By selection, which stays inside one vectorised loop where a scatter would not."""
    index = jnp.arange(len(planes))[:, None, None]
    for place, value in zip(block, values, strict=True):
        planes = jnp.where(index == place, value, planes)
    return planes
