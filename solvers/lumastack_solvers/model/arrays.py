"""Check the arrays that users pass to the model and the losses, whether or not JAX traces them."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from lumastack_formats.errors import InputError

Shape = tuple[int | str, ...]
"""Sizes, or names for the sizes that are free."""

_PLAINLY_A_CODE = 2


def checked(value: Any, name: str, shape: Shape) -> Array:
    """An array of real numbers with this shape. Unless it is being traced, they must be finite."""
    wanted = f"({', '.join(map(str, shape))})"
    try:
        array = value if isinstance(value, Array) else np.asarray(value)
    except (ValueError, TypeError):
        array = np.asarray(None)
    if not any(jnp.issubdtype(array.dtype, kind) for kind in (jnp.floating, jnp.integer)):
        given = f"an array of {value.dtype}" if hasattr(value, "dtype") else type(value).__name__
        raise InputError(f"`{name}` must be an array of numbers with shape {wanted}, not {given}")
    sizes = zip(shape, array.shape, strict=False)
    if array.ndim != len(shape) or 0 in array.shape or any(_differ(*pair) for pair in sizes):
        raise InputError(f"`{name}` has shape {array.shape}, and must have shape {wanted}")
    if not _is_traced(array) and not np.isfinite(array).all():
        raise InputError(f"`{name}` holds NaN or infinite values")
    return jnp.asarray(array)


def as_light(value: Any, name: str, shape: Shape = ("height", "width", 3)) -> Array:
    """(..., 3, height, width) planes of (..., height, width, 3) linear light."""
    light = checked(value, name, shape)
    if not jnp.issubdtype(light.dtype, jnp.floating):
        raise InputError(
            f"`{name}` must hold linear light as floats, not {light.dtype}: "
            "`Model.target` turns an image into that"
        )
    return jnp.moveaxis(light.astype(jnp.float32), -1, -3)


def as_codes(value: Any, name: str, shape: Shape, top: int) -> Array:
    """Integers are codes already. Floats from 0 to 1 become codes that need not be whole."""
    drive = checked(value, name, shape)
    known = None if _is_traced(drive) else np.asarray(drive)
    if jnp.issubdtype(drive.dtype, jnp.integer):
        if known is not None and (known.min() < 0 or known.max() > top):
            raise InputError(
                f"`{name}` holds codes from {known.min()} to {known.max()}, "
                f"and the display takes 0 to {top}"
            )
        return drive
    if known is not None and known.max() > _PLAINLY_A_CODE and (known == known.round()).all():
        raise InputError(
            f"`{name}` holds whole numbers up to {known.max():g} as floats, which run from 0 to 1: "
            f"divide by {top}, or pass the codes as integers"
        )
    # Unlike `clip`, this keeps the whole gradient at 0 and 1, where projected descent ends up.
    return top * jnp.where(drive < 0, 0, jnp.where(drive > 1, 1, drive)).astype(jnp.float32)


def _differ(wanted: int | str, size: int) -> bool:
    return isinstance(wanted, int) and wanted != size


def _is_traced(array: object) -> bool:
    return isinstance(array, jax.core.Tracer)
