"""The spread of any backlight that is no even grid: its LEDs anywhere, with any kernels."""

from dataclasses import dataclass, field, replace

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from lumastack_formats.display import Display
from lumastack_solvers.model.spreads.factors import factorize, interpolation
from lumastack_solvers.model.spreads.spread import Spread
from lumastack_solvers.xla.planes import product

# A place that gets less than this share of the brightest is not raised to be even with it.
_UNLIT = 1e-3


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class PlacedSpread(Spread):
    """light = gain * sum over terms of down[:, term] @ lattice @ across[:, term].T

    Each LED adds its drive, times its `weights`, to some `nodes` of a coarse lattice.
    """

    nodes: Array
    """(leds, reached) row-major places on the lattice."""
    weights: Array
    """(leds, reached)"""
    down: Array
    """(height, terms, lattice rows)"""
    across: Array
    """(width, terms, lattice columns)"""
    gain: Array
    """(height, width)"""
    led_grid: tuple[int, int] = field(metadata={"static": True})

    @classmethod
    def of(cls, display: Display) -> "PlacedSpread":
        backlight, shape = display.backlight, display.picture_shape
        nodes, *factors = factorize(backlight, shape)
        weights, down, across = (jax.device_put(part.astype(np.float32)) for part in factors)
        places = jax.device_put(nodes.astype(np.int32))
        spread = cls(places, weights, down, across, jnp.ones(shape), backlight.grid)
        natural = np.asarray(spread.diffuse(jnp.ones(backlight.grid)))
        natural_peak = max(natural.max(), np.float32(1e-30))

        uniformity = backlight.uniformity or (
            "natural" if backlight.spread.kind == "measured" else "even"
        )
        if uniformity == "natural":
            gain = np.full(shape, 1 / natural_peak)
        else:
            table = np.ones((1, 1)) if uniformity == "even" else np.array(uniformity)
            tall, wide = map(interpolation, shape, table.shape)
            gain = tall @ (table / table.max()) @ wide.T / natural.clip(_UNLIT * natural_peak)
        return replace(
            spread, gain=jax.device_put((gain / backlight.peak_white).astype(np.float32))
        )

    @property
    def grid(self) -> tuple[int, int]:
        return self.led_grid

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.down), len(self.across)

    def at(self, ys: Array, xs: Array) -> "PlacedSpread":
        return replace(self, down=self.down[ys], across=self.across[xs], gain=self.gain[ys][:, xs])

    def diffuse(self, drive: Array) -> Array:
        if drive.ndim > 2:
            return jax.vmap(self.diffuse)(drive)
        (height, _, rows), (width, _, columns) = self.down.shape, self.across.shape
        lattice = jnp.zeros(rows * columns).at[self.nodes].add(drive.reshape(-1, 1) * self.weights)
        wide = product(lattice.reshape(1, rows, columns), self.across.transpose(1, 2, 0))
        return self.gain * product(self.down.reshape(height, -1), wide.reshape(-1, width))

    def adjoint(self, image: Array) -> Array:
        if image.ndim > 2:
            return jax.vmap(self.adjoint)(image)
        height, terms, rows = self.down.shape
        wide = product(self.down.reshape(height, -1).T, self.gain * image).reshape(terms, rows, -1)
        lattice = product(wide, self.across.swapaxes(0, 1)).sum(axis=0)
        return (lattice.reshape(-1)[self.nodes] * self.weights).sum(axis=1).reshape(self.grid)
