"""Roots and powers that can be differentiated at 0, where black and grey put them."""

import jax
import jax.numpy as jnp
from jax import Array

from lumastack_solvers.xla.planes import power

_LEAST_SQUARE = 1e-20
_LEAST_BASE = 1e-6


@jax.custom_jvp
def safe_sqrt(x: Array) -> Array:
    """The square root, with a gradient of 0 at 0."""
    return jnp.sqrt(x)


@safe_sqrt.defjvp
def _sqrt_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    (x,), (dx,) = primals, tangents
    slope = jnp.where(x > _LEAST_SQUARE, 0.5 / jnp.sqrt(jnp.maximum(x, _LEAST_SQUARE)), 0)
    return safe_sqrt(x), slope * dx


@jax.custom_jvp
def safe_power(base: Array, exponent: Array) -> Array:
    """`power`, whose gradient at 0 is the one just above it: a linear panel can leave black."""
    return power(base, exponent)


@safe_power.defjvp
def _power_jvp(primals: tuple[Array, Array], tangents: tuple[Array, Array]) -> tuple[Array, Array]:
    (base, exponent), (d_base, d_exponent) = primals, tangents
    value, above = safe_power(base, exponent), jnp.maximum(base, _LEAST_BASE)
    slope = exponent * power(above, exponent - 1)
    return value, slope * d_base + value * jnp.log(above) * d_exponent
