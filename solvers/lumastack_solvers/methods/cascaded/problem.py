"""The weighted factorization that a stack is asked for (Heide et al. 2014, Eq. 3).

*Factors* are each layer's (fields, 3, height, width) transmittance. The light of the cells is
linear in any one layer, and the update rules need that map only as a function and its transpose.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from lumastack_solvers.colour.error_scale import ErrorScale
from lumastack_solvers.model.overlap import Overlap

Cells = list[Array]
Factors = list[Array]


def darkest_step(scale: ErrorScale, brightness: Array | float) -> Array:
    """The light of the first of 255 even steps above black, in the unit of `Problem.target`."""
    return brightness * scale.light(jnp.float32(1 / 255))


class Problem(NamedTuple):
    overlap: Overlap
    target: Cells
    """(3, ...) light, where 1 is one field with every layer open."""
    weight: Cells

    @classmethod
    def of(cls, overlap: Overlap, light: Array, unscored: int) -> "Problem":
        """Equal weights, and none on the first `unscored` rows and columns of the light."""
        ys, xs = (jnp.arange(pixels) >= unscored for pixels in light.shape[1:])
        scored = jnp.broadcast_to(ys[:, None] & xs, light.shape).astype(jnp.float32)
        return cls(overlap, overlap.cells(light), overlap.cells(scored))

    def perceptual(self, seen: Cells, scale: ErrorScale, brightness: Array) -> "Problem":
        """Weigh each cell so that near `seen` the cost has the gradient of the error on `scale`.

        That is the scale's slope there, times its mean slope on the way to the target.
        """
        weight = [
            given
            * scale.slope(light / brightness)
            * scale.slope((light + wanted) / (2 * brightness))
            for given, wanted, light in zip(self.weight, self.target, seen, strict=True)
        ]
        return self._replace(weight=weight)

    def poisson(self, seen: Cells, dark: Array | float) -> "Problem":
        """Weigh each cell by 1 / (light + `dark`), which gives the gradient of the I-divergence.

        The error then counts nearly as on the sRGB curve. And because light is in proportion to
        each layer, a pixel is at rest when the light behind it sums to that of the target.
        """
        pairs = zip(self.weight, seen, strict=True)
        weight = [given / (jnp.maximum(light, 0) + dark) for given, light in pairs]
        return self._replace(weight=weight)

    def seen(self, factors: Factors) -> Cells:
        def add_field(total: Cells, field: Factors) -> tuple[Cells, None]:
            light = self.overlap.blend(self.overlap.product(dict(enumerate(field))))
            return [a + b for a, b in zip(total, light, strict=True)], None

        return jax.lax.scan(add_field, [jnp.zeros_like(cells) for cells in self.target], factors)[0]

    def residue(self, seen: Cells) -> Cells:
        return [wanted - light for wanted, light in zip(self.target, seen, strict=True)]

    def weighted(self, cells: Cells) -> Cells:
        return [weight * values for weight, values in zip(self.weight, cells, strict=True)]

    def cost(self, factors: Factors) -> Array:
        """The mean weighted squared residue."""
        squares = self.weighted([residue**2 for residue in self.residue(self.seen(factors))])
        return jnp.stack([cells.mean() for cells in squares]).mean()

    def through(self, field: Factors, layer: int) -> "LayerMap":
        """From one layer to the cells, while the others stay as in these (3, ...) planes."""
        overlap = self.overlap
        others = overlap.product({n: plane for n, plane in enumerate(field) if n != layer})

        def forward(plane: Array) -> Cells:
            lifted = overlap.lift(plane, layer)
            return overlap.blend([a * b for a, b in zip(others, lifted, strict=True)])

        transposed = jax.linear_transpose(forward, field[layer])
        return LayerMap(forward, lambda cells: transposed(cells)[0], overlap.blend(others))


class LayerMap(NamedTuple):
    forward: Callable[[Array], Cells]
    backward: Callable[[Cells], Array]
    when_open: Cells
    """`forward` of a layer of ones."""
