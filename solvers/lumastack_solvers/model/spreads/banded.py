"""A grid of many rows of LEDs, of which each row of pixels sees only a few."""

from dataclasses import dataclass

import jax
import numpy as np
from jax import Array

from lumastack_solvers.model.spreads.grid import GridSpread
from lumastack_solvers.model.spreads.spread import Spread
from lumastack_solvers.xla.planes import product, stored
from lumastack_solvers.xla.resampling import Taps

_COST_OF_A_TAP = 4  # in terms of a dense product
_MOST_TAPS = 32  # They are unrolled.


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class BandedSpread(Spread):
    """The same light as the `dense` spread, without the products of its zeros down the screen."""

    dense: GridSpread
    down: Taps
    up: Taps | None
    """For the adjoint, unless each LED lights too many rows."""

    @staticmethod
    def of(spread: Spread) -> Spread:
        """The spread itself, unless it is a known grid that this makes quicker."""
        if not isinstance(spread, GridSpread) or isinstance(spread.down, jax.core.Tracer):
            return spread
        shares = np.asarray(spread.down)
        down, up = map(Taps.of_matrix, (shares, shares.T))
        if len(down.rows) > min(spread.grid[0] / _COST_OF_A_TAP, _MOST_TAPS):
            return spread
        return BandedSpread(
            spread, *jax.device_put((down, up if len(up.rows) <= _MOST_TAPS else None))
        )

    @property
    def grid(self) -> tuple[int, int]:
        return self.dense.grid

    @property
    def shape(self) -> tuple[int, int]:
        return self.dense.shape

    def at(self, ys: Array, xs: Array) -> GridSpread:
        return self.dense.at(ys, xs)

    def diffuse(self, drive: Array) -> Array:
        wide = product(drive.reshape(-1, self.grid[1]), self.dense.across.T)
        light = self.down.apply(wide.reshape(-1, self.grid[0], self.shape[1]))
        return stored(light).reshape(*drive.shape[:-2], *self.shape)

    def adjoint(self, image: Array) -> Array:
        if self.up is None:
            return self.dense.adjoint(image)
        wide = self.up.apply(stored(image).reshape(-1, *self.shape)).reshape(-1, self.shape[1])
        return product(wide, self.dense.across).reshape(*image.shape[:-2], *self.grid)
