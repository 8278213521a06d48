"""Weighted rank-1 residue iteration (Heide et al. 2014, Algorithm 1), for any stack.

One layer of one field moves at a time. Where every cell lies behind one of its pixels, each pixel
has a parabola of its own. Elsewhere, the same sums give parabolas that lie above the cost. A step
of up to twice the way to their lowest points cannot raise the cost, and a long one converges
several times faster than the paper's exact one. `sweep` holds the weights fixed, as the
paper does; `balance` takes the same steps under weights that follow the light.
"""

from collections.abc import Callable

import jax
from jax import Array

from lumastack_solvers.methods.cascaded.problem import Cells, Factors, Problem

Projection = Callable[[Array], Array]
"""To the nearest transmittance that is allowed."""

_NO_CURVATURE = 1e-12  # a pixel that no light reaches stays as it is


def step_size(slope: Array, curvature: Array) -> Array:
    return slope / (curvature + _NO_CURVATURE)


def sweep(
    problem: Problem, factors: Factors, count: Array | int, stride: Array | float, allow: Projection
) -> Factors:
    """`count` sweeps over all fields and layers. A `stride` of 1 is the exact step."""
    rank = len(factors[0])

    def update_field(index: Array, state: tuple[Factors, Cells]) -> tuple[Factors, Cells]:
        factors, residue = state
        field = [planes[index % rank] for planes in factors]
        for layer in reversed(range(len(field))):
            light = problem.through(field, layer)
            slope = light.backward(problem.weighted(residue))
            curvature = light.backward(problem.weighted(light.when_open))
            moved = allow(field[layer] + stride * step_size(slope, curvature))
            added = light.forward(moved - field[layer])
            field[layer], residue = moved, [a - b for a, b in zip(residue, added, strict=True)]
        return [
            old.at[index % rank].set(new) for old, new in zip(factors, field, strict=True)
        ], residue

    start = factors, problem.residue(problem.seen(factors))
    swept: Factors = jax.lax.fori_loop(0, count * rank, update_field, start)[0]
    return swept
