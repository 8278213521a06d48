"""Adam's scaling with Nesterov's momentum, for LED drives between 0 and 1."""

from typing import NamedTuple, Self

import jax.numpy as jnp
from jax import Array

_LEAST_GRADIENT = 0.1  # below this, a gradient no longer earns a full step
_LEAST_SIZE = 0.01  # lets an LED that is off come on


class Adam(NamedTuple):
    """The state of a search. Arrays are (fields, colours, rows, columns)."""

    drive: Array
    velocity: Array
    gradient_power: Array
    """Running mean of the squared gradient, which starts at 0."""
    bias_correction: Array
    """1 - memory ** steps: the factor by which `gradient_power` is too low."""

    @classmethod
    def at(cls, drive: Array) -> Self:
        return cls(drive, *[jnp.zeros_like(drive)] * 3)

    def ahead(self, momentum: Array | float) -> Array:
        """The drive at which to take the next gradient."""
        return jnp.clip(self.drive + momentum * self.velocity, 0, 1)

    def step(
        self, gradient: Array, rate: Array, momentum: Array | float, memory: Array | float
    ) -> Self:
        """Move each LED by about `rate` times its own drive, since errors are seen as ratios."""
        gradient_power = memory * self.gradient_power + (1 - memory) * gradient**2
        bias_correction = memory * self.bias_correction + (1 - memory)
        drive, colours = self.drive, self.drive.shape[1]
        size = (drive + sum(drive[:, c, None] for c in range(colours)) / colours) / 2 + _LEAST_SIZE
        usual = jnp.sqrt(gradient_power / bias_correction) + _LEAST_GRADIENT
        moved = jnp.clip(drive + momentum * self.velocity - rate * size * gradient / usual, 0, 1)
        return type(self)(moved, moved - drive, gradient_power, bias_correction)
