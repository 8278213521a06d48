"""Tell a scene cut, at which a solver starts afresh, from motion, through which it carries on."""

from typing import TypeVar

import jax
import jax.numpy as jnp
from jax import Array

TreeT = TypeVar("TreeT")

LIT = 0.03
"""The lightness, from 0 to 1, below which a zone counts as dark."""
_CUT = 0.2  # mean relative change of the lit zones


def is_cut(change: Array, lightness: Array) -> Array:
    """Whether a frame begins a new scene.

    Each zone gives its relative `change` since the last frame, and the greater of its `lightness`
    in the two. Only lit zones count, so that black bars do not dilute a cut, and at least a tenth
    of all zones, so that one small light in the dark does not make one.
    """
    lit = lightness > LIT
    return (change * lit).sum() > _CUT * jnp.maximum(lit.sum(), lit.size / 10)


def choose(cut: Array, at_cut: TreeT, otherwise: TreeT) -> TreeT:
    """One of two pytrees, chosen on the device. `cut` may also hold a choice for each LED."""
    chosen: TreeT = jax.tree.map(lambda new, old: jnp.where(cut, new, old), at_cut, otherwise)
    return chosen
