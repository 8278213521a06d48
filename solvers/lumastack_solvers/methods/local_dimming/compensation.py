"""Open the panel to make up for a dimmed backlight (Burini 2013, Eq. 2.21 to 2.24)."""

from typing import Literal

import jax
import jax.numpy as jnp
from jax import Array

from lumastack_formats.display import Display
from lumastack_solvers.colour.srgb import decode
from lumastack_solvers.model.optics import Optics
from lumastack_solvers.model.spreads.spline import SplineSpread
from lumastack_solvers.xla.approximate import look_up, rounded
from lumastack_solvers.xla.kernel import kernel

Compensation = Literal["hard", "soft", "hue"]

SOFT_KNEE = 0.85
"""The transmittance up to which `soft` is exact."""
_DARKNESS = 1e-9  # stands in for no light at all, so that it can be divided by
_SPLINE_TOLERANCE = 0.01  # of a panel's code
_LEAST_SPACING = 8  # closer knots cost more than they save
_LAST_PLACE = 2**16 - 1
_MOST_TABLED_BITS = 10  # up to which the table's steps are a few hundredths of a code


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
    alike, and `soft` bends the top of the range so that white is the first level to clip.
    """
    if spline is not None and kind != "hue":
        rows = _along_rows(optics, spline, picture, brightness, led_codes, kind)
        if optics.panel_bits <= _MOST_TABLED_BITS:
            return _looked_up(_code_table(optics), rows)
        codes: Array = _as_panel(rows)
        return codes
    return _interleaved(_by_planes(optics, _planes(picture), brightness, led_codes, kind))


@kernel("kind")
def _along_rows(
    optics: Optics,
    spline: SplineSpread,
    picture: Array,
    brightness: float,
    led_codes: Array,
    kind: Compensation,
) -> Array:
    """(height, 3 * width) codes, in one loop over the subpixels that stores no backlight.

    For a panel of few enough bits it gives places in the `_code_table` instead.
    """
    height = len(picture)
    backlight = spline.light(spline.controls(optics.led_drive(led_codes)[0, 0] / brightness))
    wanted = _transmittance(decode(spline.banded(picture.reshape(height, -1))), backlight, kind)
    if optics.panel_bits <= _MOST_TABLED_BITS:
        gain = float(_LAST_PLACE**2) / (1 - optics.leakage)
        squared = jnp.clip(wanted * gain - optics.leakage * gain, 0, float(_LAST_PLACE**2))
        rows = rounded(jnp.sqrt(squared)).astype(jnp.uint16)
    else:
        rows = optics.panel_codes(wanted)
    return rows.reshape(-1, rows.shape[-1])[:height]


@kernel()
def _code_table(optics: Optics) -> Array:
    """The codes for evenly spaced square roots of the panel's opening."""
    opening = (jnp.arange(_LAST_PLACE + 1) / _LAST_PLACE) ** 2
    return optics.panel_codes(optics.leakage + (1 - optics.leakage) * opening)


@kernel()
def _looked_up(table: Array, places: Array) -> Array:
    return look_up(table, places).reshape(1, 1, len(places), -1, 3)


@jax.jit(donate_argnums=0)
def _as_panel(rows: Array) -> Array:
    """No copy is made. Within the pass, this shape would give it an inner loop of three."""
    return rows.reshape(1, 1, len(rows), -1, 3)


@kernel()
def _planes(picture: Array) -> Array:
    return jnp.moveaxis(picture, -1, 0)


@kernel("kind")
def _by_planes(
    optics: Optics, planes: Array, brightness: float, led_codes: Array, kind: Compensation
) -> Array:
    backlight = optics.spread.diffuse(optics.led_drive(led_codes)[0, 0] / brightness)
    if kind == "hue":
        greatest = decode(jnp.maximum(jnp.maximum(planes[0], planes[1]), planes[2]))
        backlight = jnp.maximum(backlight, greatest)
    return optics.panel_codes(_transmittance(decode(planes), backlight[None], kind))


@kernel()
def _interleaved(planes: Array) -> Array:
    return jnp.moveaxis(planes, 0, -1)[None, None]


def _transmittance(light: Array, backlight: Array, kind: Compensation) -> Array:
    white = 1 / jnp.maximum(backlight, _DARKNESS)
    return roll_off(light * white, white) if kind == "soft" else light * white


def roll_off(wanted: Array, white: Array) -> Array:
    """A curve that leaves the knee with slope 1 and reaches 1 where `wanted` is `white`.

    It goes on rising like a root, so the brightest levels keep codes of their own.
    """
    span = jnp.maximum(white, 1) - SOFT_KNEE
    bend = span / (1 - SOFT_KNEE) ** 2 - 1 / span
    above = jnp.maximum(wanted - SOFT_KNEE, 0)
    return jnp.minimum(wanted, SOFT_KNEE) + above / jnp.sqrt(1 + bend * above)
