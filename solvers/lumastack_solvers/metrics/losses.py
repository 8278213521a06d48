"""The differentiable losses that `lumastack.losses` offers."""

from numbers import Real

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from lumastack_formats.errors import InputError
from lumastack_solvers.colour import visibility
from lumastack_solvers.colour.cielab import delta_e_2000, lab
from lumastack_solvers.colour.error_scale import ErrorScale
from lumastack_solvers.colour.local_metric import squared_error
from lumastack_solvers.metrics.breakup import MARGIN_PX, moving_errors
from lumastack_solvers.metrics.flicker import harmonics
from lumastack_solvers.model.arrays import as_light, checked

_FIELDS = "fields", "height", "width", 3
_NUDGE = 1e-5


def delta_e(target: ArrayLike, seen: ArrayLike) -> Array:
    """The mean CIEDE2000 difference, as `measure` reports it in `delta_e`."""
    wanted, shown = map(lab, _planes(target, seen))
    # An exact grey has no hue, and so no gradient towards a colour. This gives it the target's.
    nudged = [own + _NUDGE * (goal - own) for goal, own in zip(wanted, shown, strict=True)]
    return delta_e_2000(wanted, nudged).mean()


def visible_error(target: ArrayLike, seen: ArrayLike) -> Array:
    """The error that `mixed-primary` and `general` minimise. It is convex in `seen`, and cheap.

    It is a colour difference near the target that counts lightness twice, plus half of its square.
    """
    wanted, shown = _planes(target, seen)
    metric = visibility.visible_metric(jax.lax.stop_gradient(wanted))
    return visibility.visible_error(squared_error(shown - wanted, metric)).mean()


def encoded_mse(target: ArrayLike, seen: ArrayLike, white_nits: float | None = None) -> Array:
    """The mean squared error on a perceptual scale, which `dimming` minimises.

    The scale is the sRGB curve, as for `psnr_db`. Given the luminance of white in cd/m², it is
    the one of `pu_psnr_db`.
    """
    if white_nits is not None and not (isinstance(white_nits, Real) and float(white_nits) > 0):
        raise InputError(f"`white_nits` must be a luminance in cd/m², not {white_nits!r:.40}")
    wanted, shown = map(ErrorScale(white_nits).level, _planes(target, seen))
    return jnp.square(shown - wanted).mean()


def power(backlight: ArrayLike) -> Array:
    """The mean duty of (fields, leds, colours) LEDs from 0 to 1, summed over the fields."""
    duty = checked(backlight, "backlight", ("fields", "leds", "colours"))
    if not jnp.issubdtype(duty.dtype, jnp.floating):
        raise InputError("`backlight` must hold floats from 0 to 1: divide it by the top code")
    return duty.mean(axis=(1, 2)).sum()


def flicker(fields: ArrayLike) -> Array:
    """The share of the luminance that swings at the frame rate: `flicker_fields` of `measure`."""
    planes = as_light(fields, "fields", _FIELDS)
    swing, total = harmonics(planes)
    return (len(planes) > 1) * swing.mean() / jnp.maximum(total.mean(), 1e-9)


def breakup(target: ArrayLike, fields: ArrayLike) -> Array:
    """The mean CIEDE2000 difference for a moving eye, on whose retina the fields land apart.

    `breakup` of `measure` is this, divided by the same for plain red, green and blue fields.
    """
    wanted = as_light(target, "target")
    planes = as_light(fields, "fields", ("fields", *wanted.shape[1:], 3))
    if wanted.shape[-1] <= 2 * MARGIN_PX:
        raise InputError(f"break-up needs a picture more than {2 * MARGIN_PX} pixels wide")
    return jnp.stack([errors.mean() for errors in moving_errors(wanted, planes)]).min()


def _planes(target: ArrayLike, seen: ArrayLike) -> tuple[Array, Array]:
    wanted = as_light(target, "target")
    return wanted, as_light(seen, "seen", (*wanted.shape[1:], 3))
