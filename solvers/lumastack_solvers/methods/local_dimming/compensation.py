"""Open the panel to make up for a dimmed backlight (Burini 2013, Eq. 2.21 to 2.24)."""

from dataclasses import replace
from typing import Literal

import jax
import jax.numpy as jnp
from jax import Array

from lumastack_formats.display import Display
from lumastack_solvers.colour.srgb import decode
from lumastack_solvers.methods.local_dimming.uncompensated import own_codes
from lumastack_solvers.model.optics import Optics
from lumastack_solvers.model.spreads.spline import SplineSpread
from lumastack_solvers.xla.kernel import kernel

Compensation = Literal["hard", "soft", "hue", "none"]

SOFT_KNEE = 0.85
"""The transmittance up to which `soft` is exact."""
_DARKNESS = 1e-9  # stands in for no light at all, so that it can be divided by
_SPLINE_TOLERANCE = 0.01  # of a panel's code
_LEAST_SPACING = 8  # closer knots cost more than they save


def subpixel_spline(display: Display) -> SplineSpread | None:
    """The backlight along rows of subpixels, where that is the faster way to compensate."""
    if not display.backlight.is_separable or display.panel.leakage_by_angle:
        return None
    spline = SplineSpread.of(display, _SPLINE_TOLERANCE / 2**display.panel.bits, subpixels=3)
    return spline if spline.taps.shape[1] >= _LEAST_SPACING else None


def compensate(
    optics: Optics,
    spline: SplineSpread | None,
    picture: Array,
    brightness: float,
    led_codes: Array,
    kind: Compensation,
) -> Array:
    """(1, 1, height, width, 3) panel codes that show a picture in the light of these LED codes.

    Where that light is too weak, `hard` clips each subpixel alone, `hue` dims a pixel's three
    alike, and `soft` bends the top of the range so that white is the first level to clip. With
    `none` the light is ignored.
    """
    if kind == "none":
        return own_codes(picture, optics.panel_bits)
    if spline is not None and kind != "hue" and picture.dtype == jnp.uint8:
        codes: Array = _as_panel(_along_rows(optics, spline, picture, brightness, led_codes, kind))
        return codes
    return _by_pixel(optics, picture, _white(optics, led_codes, brightness), kind)


@kernel("kind")
def _along_rows(
    optics: Optics,
    spline: SplineSpread,
    picture: Array,
    brightness: float,
    led_codes: Array,
    kind: Compensation,
) -> Array:
    """(height, 3 * width) codes, in one loop over the subpixels that stores no backlight."""
    height = len(picture)
    backlight = spline.light(spline.controls(optics.led_drive(led_codes)[0, 0] / brightness))
    wanted = decode(spline.banded(picture.reshape(height, -1))) / jnp.maximum(backlight, _DARKNESS)
    rows = optics.panel_codes(roll_off(wanted, _inverse(backlight)) if kind == "soft" else wanted)
    return rows.reshape(-1, rows.shape[-1])[:height]


@jax.jit(donate_argnums=0)
def _as_panel(rows: Array) -> Array:
    """No copy is made. Within the pass, this shape would give it an inner loop of three."""
    return rows.reshape(1, 1, len(rows), -1, 3)


@kernel()
def _white(optics: Optics, led_codes: Array, brightness: float) -> Array:
    """(height, width) transmittance that would show the picture's white."""
    return _inverse(optics.spread.diffuse(optics.led_drive(led_codes)[0, 0] / brightness))


@kernel("kind")
def _by_pixel(optics: Optics, picture: Array, white: Array, kind: Compensation) -> Array:
    if kind == "hue":
        greatest = jnp.maximum(jnp.maximum(picture[..., 0], picture[..., 1]), picture[..., 2])
        white = jnp.minimum(white, _inverse(decode(greatest)))
    leakage = optics.leakage[..., None] if optics.leakage.ndim else optics.leakage
    wanted = decode(picture) * white[..., None]
    if kind == "soft":
        wanted = roll_off(wanted, white[..., None])
    return replace(optics, leakage=leakage).panel_codes(wanted)[None, None]


def _inverse(light: Array) -> Array:
    return 1 / jnp.maximum(light, _DARKNESS)


def roll_off(wanted: Array, white: Array) -> Array:
    """A curve that leaves the knee with slope 1 and reaches 1 where `wanted` is `white`.

    It goes on rising like a root, so the brightest levels keep codes of their own.
    """
    span = jnp.maximum(white, 1) - SOFT_KNEE
    bend = span / (1 - SOFT_KNEE) ** 2 - 1 / span
    above = jnp.maximum(wanted - SOFT_KNEE, 0)
    return jnp.minimum(wanted, SOFT_KNEE) + above / jnp.sqrt(1 + bend * above)
