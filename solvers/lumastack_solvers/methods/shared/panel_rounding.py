"""Choose a coarse panel's codes together, so that one field makes up for another's rounding."""

import itertools
from collections.abc import Sequence

import jax.numpy as jnp
from jax import Array

from lumastack_solvers.model.box import Matrix, cheapest
from lumastack_solvers.model.optics import Optics


def best_codes(
    gram: Matrix, pull: Sequence[Array], opening: Sequence[Array], optics: Optics, last: int
) -> list[Array]:
    """Codes for the problem of `box.solve_box`, whose continuous answer is `opening`.

    Every field but `last` tries the codes either side of its answer; `last` is solved again.
    """
    others = [f for f in range(len(pull)) if f != last]
    trials = []
    for chosen in itertools.product(*(_neighbours(opening[f], optics) for f in others)):
        rest = pull[last] - sum(gram[last][f] * t for f, t in zip(others, chosen, strict=True))
        below, above = _neighbours(rest / (gram[last][last] + 1e-12), optics)
        nearest = jnp.where(2 * rest > gram[last][last] * (below + above), above, below)
        trials.append([*chosen[:last], nearest, *chosen[last:]])
    return [optics.panel_codes(field) for field in cheapest(gram, pull, trials)]


def _neighbours(transmittance: Array, optics: Optics) -> tuple[Array, Array]:
    """The transmittances of the two codes that enclose this one."""
    top = (1 << optics.panel_bits) - 1
    level = optics.panel_signal(transmittance)
    below = jnp.minimum(jnp.floor(level * top), top - 1)
    return optics.transmittance(below), optics.transmittance(below + 1)
