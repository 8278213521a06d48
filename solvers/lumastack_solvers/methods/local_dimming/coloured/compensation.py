"""Open the panel under coloured light, in which a pixel's three subpixels are solved together."""

import jax.numpy as jnp
from jax import Array

from lumastack_formats.display import Display
from lumastack_formats.layers import code_dtype
from lumastack_solvers.colour.error_scale import ErrorScale
from lumastack_solvers.colour.local_metric import Metric, stored_metric
from lumastack_solvers.colour.srgb import decode
from lumastack_solvers.methods.local_dimming.coloured import pixel
from lumastack_solvers.methods.local_dimming.coloured.swatches import visible_metric
from lumastack_solvers.methods.local_dimming.compensation import Compensation, roll_off
from lumastack_solvers.model.box import solve_box
from lumastack_solvers.model.optics import Optics
from lumastack_solvers.model.spreads.spline import SplineSpread
from lumastack_solvers.xla.kernel import kernel
from lumastack_solvers.xla.planes import Planes, stored

_SPLINE_TOLERANCE = 0.1  # of a panel's code
_PACKED_BITS = 10  # three codes of this many fit in a word


def pixel_spline(display: Display) -> SplineSpread | None:
    """The backlight as a spline, where the one-loop pass can use it."""
    panel = display.panel
    if not display.backlight.is_separable or panel.leakage_by_angle or panel.bits > _PACKED_BITS:
        return None
    return SplineSpread.of(display, _SPLINE_TOLERANCE / 2**panel.bits)


def compensate_quickly(
    optics: Optics,
    spline: SplineSpread | None,
    picture: Array,
    brightness: float,
    led_codes: Array,
    kind: Compensation,
) -> Array:
    """(1, 1, height, width, 3) panel codes. They are exact for every colour within reach."""
    if spline is None:
        return _by_planes(optics, picture, brightness, led_codes, kind)
    words = _packed(optics, spline, picture, brightness, led_codes, kind)
    return _unpacked(words, optics.panel_bits)


def compensate_best(
    optics: Optics,
    scale: ErrorScale,
    picture: Array,
    brightness: float,
    led_codes: Array,
    kind: Compensation,
) -> Array:
    """The same, with the least visible error for a colour that is out of reach."""
    gram, pull = _posed(optics, scale, _planes(picture), brightness, led_codes, kind)
    return _rounded(optics, _solved(optics, gram, pull))


@kernel("kind")
def _posed(
    optics: Optics,
    scale: ErrorScale,
    planes: list[Array],
    brightness: float,
    led_codes: Array,
    kind: Compensation,
) -> tuple[Metric, list[Array]]:
    columns = _columns(optics, brightness, led_codes)
    light = [stored(c) for c in _within_reach(columns, [decode(p) for p in planes], kind)]
    return pixel.normal_equations(columns, light, stored_metric(visible_metric(light, scale)))


@kernel()
def _solved(optics: Optics, gram: Metric, pull: list[Array]) -> list[Array]:
    return solve_box(gram, pull, optics.leakage)


@kernel()
def _rounded(optics: Optics, opened: list[Array]) -> Array:
    return jnp.stack([optics.panel_codes(part) for part in opened], axis=-1)[None, None]


def _columns(optics: Optics, brightness: float, led_codes: Array) -> pixel.Columns:
    backlight = optics.spread.diffuse(optics.led_drive(led_codes)[0] / brightness)
    return pixel.subpixel_light(backlight, optics.colours)


def _within_reach(columns: pixel.Columns, light: Planes, kind: Compensation) -> Planes:
    """The light to aim for where there is too little."""
    if kind == "hard":
        return light
    wanted = pixel.exact(columns, light)
    if kind == "hue":
        greatest = jnp.maximum(jnp.maximum(wanted[0], wanted[1]), jnp.maximum(wanted[2], 0.5))
        gain = jnp.minimum(1 / greatest, 1)
        return [part * gain for part in light]
    white = pixel.exact(columns, [jnp.ones(())] * 3)
    return pixel.shown(columns, [roll_off(*pair) for pair in zip(wanted, white, strict=True)])


def _codes(optics: Optics, columns: pixel.Columns, planes: Planes, kind: Compensation) -> Planes:
    light = _within_reach(columns, [decode(plane) for plane in planes], kind)
    return [optics.panel_codes(part) for part in pixel.clipped(columns, light, optics.leakage)]


@kernel("kind")
def _by_planes(
    optics: Optics, picture: Array, brightness: float, led_codes: Array, kind: Compensation
) -> Array:
    columns = _columns(optics, brightness, led_codes)
    codes = _codes(optics, columns, jnp.moveaxis(picture, -1, 0), kind)
    return jnp.stack(codes, axis=-1)[None, None]


@kernel()
def _planes(picture: Array) -> list[Array]:
    return [picture[..., c] for c in range(3)]


@kernel("kind")
def _packed(
    optics: Optics,
    spline: SplineSpread,
    picture: Array,
    brightness: float,
    led_codes: Array,
    kind: Compensation,
) -> Array:
    """(height, width) words of three codes. With one output, XLA makes one loop of it."""
    controls = spline.controls(optics.led_drive(led_codes)[0] / brightness)
    columns = pixel.subpixel_light([spline.light(each) for each in controls], optics.colours)
    planes = [spline.banded(picture[..., channel]) for channel in range(3)]
    red, green, blue = (codes.astype(jnp.uint32) for codes in _codes(optics, columns, planes, kind))
    words: Array = red | green << _PACKED_BITS | blue << 2 * _PACKED_BITS
    return words.reshape(-1, words.shape[-1])[: len(picture)]


@kernel("bits")
def _unpacked(words: Array, bits: int) -> Array:
    shifts = _PACKED_BITS * jnp.arange(3, dtype=jnp.uint32)[None, None]
    codes: Array = words[..., None] >> shifts & 2**_PACKED_BITS - 1
    return codes.astype(code_dtype(bits))[None, None]
