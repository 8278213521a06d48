"""Figures of merit, all taken from the integer codes through the forward model."""

import math

import jax
import numpy as np
from jax import Array
from numpy.typing import NDArray

from lumastack_formats.errors import InputError
from lumastack_formats.image.frame import Frame
from lumastack_formats.layers import Layers
from lumastack_solvers.colour.cielab import delta_e_2000, lab
from lumastack_solvers.colour.error_scale import ErrorScale
from lumastack_solvers.colour.srgb import RGB_TO_XYZ, linear_to_srgb
from lumastack_solvers.methods.local_dimming.family import DimmingMethod
from lumastack_solvers.metrics.breakup import breakup_ratio
from lumastack_solvers.metrics.error_split import split_error
from lumastack_solvers.metrics.flicker import field_flicker, led_flicker
from lumastack_solvers.metrics.ssim import structural_similarity
from lumastack_solvers.model.slow_panel import settling_fields
from lumastack_solvers.model.viewing import emitted_fields, summed
from lumastack_solvers.xla.kernel import kernel
from lumastack_solvers.xla.planes import dot

VISIBLE_DELTA_E = 3.0


def measure(
    target: Frame, layers: Layers, previous: Layers | None = None, *, slow: bool = False
) -> dict[str, float]:
    """Score layers against the fitted frame that they were solved for.

    With the `previous` frame of a video, `flicker` includes the LEDs' change since then.
    `breakup` is left out where it means nothing: on a colour panel, and for a flat picture.
    A `slow` panel takes its `response_ms` to settle; any other changes at once.
    """
    emitted = settling_fields(layers, previous) if slow else emitted_fields(layers)
    wanted, fields = _scored_light(target, layers, emitted)
    shown = summed(fields)
    # NumPy takes the means in float64.
    error = np.asarray(_delta_e(wanted, shown))
    encoded = _encode(wanted), _encode(shown)
    luminance = [
        RGB_TO_XYZ[1] @ np.asarray(light).mean(axis=(1, 2), dtype=np.float64)
        for light in (wanted, shown)
    ]
    display = layers.recipe.display
    scale = ErrorScale.of(display, layers.recipe.brightness)
    swing, change = field_flicker(fields), previous and led_flicker(previous, layers)
    bits = layers.panel.size * display.panel.bits + layers.backlight.size * display.backlight.bits
    figures = {
        "delta_e": error.mean(dtype=np.float64),
        "pdr_percent": 100 * np.mean(error > VISIBLE_DELTA_E),
        "psnr_db": _psnr(np.square(np.subtract(*encoded))),
        "lab_psnr_db": _psnr(np.asarray(_lab_squared(wanted, shown))),
        "pu_psnr_db": scale.white_nits and _psnr(np.asarray(_scale_squared(wanted, shown, scale))),
        "ssim": structural_similarity(*encoded),
        "power": layers.backlight.mean(axis=(1, 2)).sum() / display.backlight.max_code,
        "luminance_gain": layers.recipe.brightness * luminance[1] / max(luminance[0], 1e-9),
        "breakup": breakup_ratio(wanted, fields) if display.panel.filters != "rgb" else None,
        "flicker": swing + (change or 0),
        "flicker_fields": swing,
        "flicker_leds": change,
        "bandwidth": bits / (24 * math.prod(display.picture_shape)),
    }
    split = split_error(wanted, shown, layers) if DimmingMethod.drives(display) else {}
    return {k: float(v) for k, v in {**figures, **split, **layers.report}.items() if v is not None}


def error_map(target: Frame, layers: Layers) -> NDArray[np.float32]:
    """(height, width) CIEDE2000 error; 0 on the edge of a stack, which is not scored."""
    wanted, fields = _scored_light(target, layers, emitted_fields(layers))
    edge = layers.recipe.display.panel.scale - 1
    return np.pad(np.asarray(_delta_e(wanted, summed(fields))), (edge, 0))


def _scored_light(target: Frame, layers: Layers, fields: Array) -> tuple[Array, Array]:
    """The target's planes and each field's, less the edge that not every layer covers."""
    display = layers.recipe.display
    if target.pixels.shape[:2] != display.picture_shape:
        raise InputError(
            f"the target has shape {target.pixels.shape[:2]} and the display shows "
            f"{display.picture_shape}: fit it first"
        )
    edge = display.panel.scale - 1
    wanted = jax.device_put(np.ascontiguousarray(np.moveaxis(target.linear()[edge:, edge:], -1, 0)))
    return wanted, fields[..., edge:, edge:] if edge else fields


def _psnr(squared: NDArray[np.float32]) -> float:
    """Of squared errors on a scale from black at 0 to white at 1."""
    return -10 * math.log10(max(squared.mean(dtype=np.float64), 1e-10))


@kernel()
def _lab_squared(wanted: Array, shown: Array) -> Array:
    """The square of the CIE 1976 difference, over that between black and white."""
    apart = [(a - b) / 100 for a, b in zip(lab(wanted), lab(shown), strict=True)]
    return dot(apart, apart)


@kernel()
def _scale_squared(wanted: Array, shown: Array, scale: ErrorScale) -> Array:
    return (scale.level(wanted) - scale.level(shown)) ** 2


@kernel()
def _delta_e(wanted: Array, shown: Array) -> Array:
    return delta_e_2000(lab(wanted), lab(shown))


_encode = kernel()(linear_to_srgb)
