"""Residue iteration that keeps the local mean of the light, for any stack.

The eye adds neighbouring cells in linear light, so a fit on the sRGB curve darkens fine detail.
Here each step is weighted anew by `Problem.poisson`, under which a pixel comes to rest when the
light behind it sums to the target's. For one field that is Sinkhorn's matrix balancing.

A pixel cannot open beyond 1. So the unknowns are *demands*, the transmittances that the pixels
would need. One above 1 is shown as 1 but counted as less, and the pixels that overlap it open
further to supply the light that it lacks.
"""

import jax
import jax.numpy as jnp
from jax import Array

from lumastack_solvers.methods.cascaded.problem import Cells, Factors, Problem
from lumastack_solvers.methods.cascaded.residue import Projection, step_size

GREATEST_DEMAND = 4


def counted(demand: Array, partners: int) -> Array:
    """The transmittance that other pixels assume, when `partners` planes share the shortfall.

    Were each asked for all of it, the demands would grow without end in a white area.
    """
    shortfall = jnp.maximum(demand - 1, 0) / partners
    # This is min(demand, 1) - (1 - 1 / demand) / partners. XLA stores a quotient for its readers.
    return (demand - shortfall) / jnp.maximum(demand, 1)


def balance(
    problem: Problem,
    demands: Factors,
    count: Array | int,
    stride: Array | float,
    dark: Array | float,
    allow: Projection,
) -> Factors:
    """The demands after `count` sweeps over all fields and layers. A `stride` of 1 is exact."""
    partners = len(demands) * len(demands[0]) - 1

    def update_field(seen: Cells, before: Factors) -> tuple[Cells, Factors]:
        asked, field = list(before), [counted(demand, partners) for demand in before]
        for layer in reversed(range(len(field))):
            light, weighted = problem.through(field, layer), problem.poisson(seen, dark)
            slope = light.backward(weighted.weighted(problem.residue(seen)))
            curvature = light.backward(weighted.weighted(light.when_open))
            exact = field[layer] + step_size(slope, curvature)
            relaxed = allow(_over_relaxed(jnp.minimum(asked[layer], 1), exact, stride))
            asked[layer] = jnp.where(exact > 1, jnp.minimum(exact, GREATEST_DEMAND), relaxed)
            moved = counted(asked[layer], partners)
            added = light.forward(moved - field[layer])
            field[layer], seen = moved, [a + b for a, b in zip(seen, added, strict=True)]
        return seen, asked

    start = problem.seen([counted(demand, partners) for demand in demands]), demands
    swept: Factors = jax.lax.fori_loop(
        0, count, lambda _, state: jax.lax.scan(update_field, *state), start
    )[1]
    return swept


def _over_relaxed(before: Array, exact: Array, stride: Array | float) -> Array:
    """A falling pixel overshoots in proportion to what is left, so that it is not shut in error."""
    left = jnp.clip(step_size(exact, before), 0, 1)
    return exact + (stride - 1) * left * (exact - before)
