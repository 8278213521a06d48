"""Colour break-up: the error that a moving eye sees, as the fields land apart on the retina."""

from collections.abc import Iterator

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from lumastack_solvers.colour.cielab import delta_e_2000, lab
from lumastack_solvers.xla.kernel import kernel

EYE_STEP_PX = 20
"""How far the eye moves from one field to the next."""
MARGIN_PX = 4 * EYE_STEP_PX
"""The columns at either side that are not scored."""
_STRIDE = 3
_LEAST_PLAIN_ERROR = 0.05


def breakup_ratio(target: Array, fields: Array) -> float | None:
    """The moving eye's error for `fields`, over that for plain red, green and blue fields.

    `target` is (3, height, width) and `fields` (fields, 3, height, width). A picture that is
    flat, or too narrow for the eye to move over, has no ratio.
    """
    if target.shape[-1] <= 2 * MARGIN_PX:
        return None
    plain = _moving_error(target, _plain_fields(target))
    return _moving_error(target, fields) / plain if plain > _LEAST_PLAIN_ERROR else None


def _moving_error(target: Array, fields: Array) -> float:
    """Mean CIEDE2000 at the best alignment: a picture that is only displaced has not broken up."""
    errors = moving_errors(target, fields)
    return float(min(np.asarray(error).mean(dtype=np.float64) for error in errors))


def moving_errors(target: Array, fields: Array) -> Iterator[Array]:
    """CIEDE2000 on a sample of the pixels, for each way to align the fields with the target."""
    count = len(fields)
    # More than three fields share the time of three.
    step = EYE_STEP_PX * min(1, 3 / count)
    for anchor in {*range(count), (count - 1) / 2}:
        shifts = jax.device_put(np.rint((np.arange(count) - anchor) * step).astype(np.int32))
        yield _shifted_error(target, fields, shifts)


@kernel()
def _plain_fields(target: Array) -> Array:
    return jnp.eye(3)[:, :, None, None] * target[None]


@kernel()
def _shifted_error(target: Array, fields: Array, shifts: Array) -> Array:
    width = target.shape[-1] - 2 * MARGIN_PX

    def window(planes: Array, shift: Array | int) -> Array:
        moved = jax.lax.dynamic_slice_in_dim(planes, MARGIN_PX - shift, width, axis=2)
        return moved[:, ::_STRIDE, ::_STRIDE]

    seen = jnp.stack([window(fields[f], shifts[f]) for f in range(len(fields))]).sum(axis=0)
    wanted, seen = jax.lax.optimization_barrier((window(target, 0), seen))
    return delta_e_2000(lab(wanted), lab(seen))
