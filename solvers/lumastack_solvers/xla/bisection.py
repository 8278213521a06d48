"""Bisection in a fixed number of steps, which never returns to the host."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike


def bisect(
    is_low: Callable[[Array], Array], low: ArrayLike, high: ArrayLike, halvings: int
) -> tuple[Array, Array]:
    """Narrowed bounds on the point where `is_low` turns false, for each element."""

    def halve(_: Array, bounds: tuple[Array, Array]) -> tuple[Array, Array]:
        middle = (bounds[0] + bounds[1]) / 2
        rises = is_low(middle)
        return jnp.where(rises, middle, bounds[0]), jnp.where(rises, bounds[1], middle)

    narrowed: tuple[Array, Array] = jax.lax.fori_loop(0, halvings, halve, (low, high))
    return narrowed
