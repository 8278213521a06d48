"""From a decoder's planes to a solver's picture, on the device.

The steps and their rounding are those of the host's `FrameConverter`, `fit_frame` and `expose`, so
that the two targets agree to a code. Only the part that the display shows is converted.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from lumastack_formats.colour import srgb
from lumastack_formats.display import Display
from lumastack_formats.image import hdr
from lumastack_formats.image.encoding import HLG, Encoding
from lumastack_formats.image.exposure import Exposure
from lumastack_formats.image.fit import Fit, Shape, crop_and_size
from lumastack_formats.image.framing import Framing, SdrCurve, as_bt1886
from lumastack_formats.image.ycbcr import (
    MATRIX_BITS,
    Axis,
    Coding,
    YCbCr,
    fixed_point_matrix,
    rgb_matrix,
)
from lumastack_formats.layers import Recipe
from lumastack_solvers.colour.srgb import decode, encode
from lumastack_solvers.xla.approximate import fit_curve, fitted_curve, look_up, rounded
from lumastack_solvers.xla.columns import Columns, Polyphase, resizing_columns
from lumastack_solvers.xla.frames import DeviceFrame
from lumastack_solvers.xla.kernel import kernel
from lumastack_solvers.xla.planes import dot, power
from lumastack_solvers.xla.resampling import Taps

_TOP = 2**16 - 1
_FRACTION = MATRIX_BITS + 8  # bits of a code in fixed point, since chroma has 8 of its own
_STRIP_OF_CODES, _STRIP_OF_LIGHT = 16, 32  # rows, at which XLA's loops are quickest
# Between the two passes, 16 bits also hold the light below black that the kernel overshoots to.
_BLACK, _WHITE = 15_000, 50_000


def fit_planes(source: YCbCr, recipe: Recipe) -> DeviceFrame:
    """As `fit_target`, for planes that `suits_device` accepts."""
    framing, shape = Framing.of(recipe.options), recipe.display.picture_shape
    plan = _plan(
        source.coding, recipe.display, framing.fit, framing.sdr_curve, framing.roll_off_nits
    )
    # A kernel uploads its arguments sooner than `jax.device_put` does.
    luma: Any = np.ascontiguousarray(source.planes[0][plan.window])
    chroma: Any = np.stack([plane[plan.chroma_window] for plane in source.planes[1:]])
    chroma = _in_16_bits(_arranged(chroma, plan.chroma_columns), plan.chroma_columns)
    samples = luma, _in_16_bits(chroma, plan.chroma_rows), plan.matrix
    # XLA would not vectorise the one loop with bars at its sides.
    is_as_stored = luma.shape[1] == shape[1] and not (plan.resizing or source.coding.is_transposed)
    if plan.curve is None or plan.compression or not is_as_stored:
        picture = _in_steps(_rgb(*samples, plan.curve), source.coding, plan, shape)
    else:
        picture = _at_once(*samples, plan.curve, plan.to_srgb, shape)
    return DeviceFrame(picture, source.time)


def _in_steps(planes: Array, coding: Coding, plan: "_Plan", shape: Shape) -> Array:
    if coding.is_transposed:
        planes = _transposed(planes)
    if plan.resizing:
        planes = plan.resizing[1].whole(planes)
    if plan.resizing and plan.is_fixed_point:
        planes = _resized_codes(planes, *plan.resizing)
    if plan.light is not None:
        planes = _looked_up(plan.light, planes)
    if coding.transfer == HLG:
        planes = _scaled(planes, _hlg_gain(planes))
    if plan.resizing and not plan.is_fixed_point:
        planes = _resized_light(planes, *plan.resizing)
    if planes.dtype == jnp.uint8:
        return _interleaved(planes, shape)
    factors = _compression(planes, plan.compression) if plan.compression else None
    return _exposed(planes, factors, plan.to_srgb, shape)


class _Plan(NamedTuple):
    """All that is the same for every picture of a video."""

    window: tuple[slice, slice]
    chroma_window: tuple[slice, slice]
    chroma_rows: Taps
    chroma_columns: Polyphase
    """It also widens the samples to 16 bits."""
    matrix: Array
    """(3, 4) from Y, 16-bit Cb and Cr, and 1 to 16-bit codes, or in fixed point to 8-bit ones."""
    curve: Array | None
    """The coefficients of a `fitted_curve` from 16-bit codes to light, if one serves."""
    light: Array | None
    """Or else that of each code, unless they stay codes."""
    resizing: tuple[Taps, Columns] | None
    """For the rows and the columns, as they are shown."""
    is_fixed_point: bool
    """Whether they are 8-bit codes on sRGB's curve, which are codes again after resizing."""
    to_srgb: Array
    """It includes the exposure's gain."""
    compression: Exposure | None


@lru_cache(maxsize=8)
def _plan(
    coding: Coding, display: Display, fit: Fit, sdr_curve: SdrCurve, roll_off_nits: float | None
) -> _Plan:
    crop, size = crop_and_size(coding.shape, display.picture_shape, fit)
    stored = crop[::-1] if coding.is_transposed else crop
    rows, columns = map(_stored_part, (coding.rows, coding.columns), stored)
    encoding = Encoding.tagged(coding.primaries, coding.transfer)
    is_bt1886 = sdr_curve == "bt1886" and not encoding.white_nits
    is_fixed_point = coding.bits == 8 and encoding.curve is None and not is_bt1886
    gives_codes = is_fixed_point and encoding.primaries == srgb.PRIMARIES
    shown, resizing = tuple(part.stop - part.start for part in crop), None
    if shown != size:
        down, across = (
            Taps.of_scaler(*side, sideways=sideways) if is_fixed_point else Taps.cubic(*side)
            for sideways, side in zip((False, True), zip(shown, size, strict=True), strict=True)
        )
        strip = _STRIP_OF_CODES if is_fixed_point else _STRIP_OF_LIGHT
        resizing = jax.device_put(down), resizing_columns(across, shown[1], strip)
    has_super_whites = coding.transfer == HLG and not coding.is_full_range
    top = 255 if coding.bits == 8 and not has_super_whites else _TOP
    white = top / hdr.HLG_SUPER_WHITE if has_super_whites else top
    every_code = np.arange(top + 1, dtype=np.min_scalar_type(top))
    if coding.transfer == HLG:
        light = hdr.hlg_to_scene(every_code / white)
    else:
        light = (encoding.curve or srgb.decode)(every_code)
    light = as_bt1886(light) if is_bt1886 else light
    curve = fit_curve(light) if top == _TOP and coding.transfer != HLG else None
    widening = np.float32(2 ** (16 - coding.bits))
    if top == _TOP:
        to_rgb = rgb_matrix(coding.red_and_blue, coding.bits, is_full_range=coding.is_full_range)
        matrix = (white * to_rgb / np.array([1, widening, widening, 1])).astype(np.float32)
    else:
        to_rgb = fixed_point_matrix(coding.red_and_blue, is_full_range=coding.is_full_range)
        matrix = (to_rgb * np.array([widening, 1, 1, widening])).astype(np.int32)
    widened = columns[2]._replace(weights=widening * columns[2].weights)
    nits = encoding.white_nits
    exposure = Exposure.of(nits, display, roll_off_nits) if nits else None
    to_srgb = np.linalg.solve(srgb.rgb_to_xyz(), srgb.rgb_to_xyz(encoding.primaries))
    return _Plan(
        (rows[0], columns[0]),
        (rows[1], columns[1]),
        jax.device_put(rows[2]),
        Polyphase.of(widened, int(widened.rows.max()) + 1, 1, coding.columns.chroma_step),
        jax.device_put(matrix),
        jax.device_put(curve),
        None if gives_codes or curve is not None else jax.device_put(light.astype(np.float32)),
        resizing,
        is_fixed_point,
        jax.device_put((to_srgb * (exposure.gain if exposure else 1)).astype(np.float32)),
        exposure if exposure and exposure.compresses else None,
    )


def _stored_part(axis: Axis, shown: slice) -> tuple[slice, slice, Taps]:
    """The luma and the chroma samples in the order that they are shown, and the chroma's taps."""
    pixels = range(axis.pixels)[:: -1 if axis.is_reversed else 1][shown]
    places = (np.array(pixels) - axis.chroma_offset) / axis.chroma_step
    rows, weights = Taps.linear(places, axis.pixels // axis.chroma_step)
    samples = range(rows.min(), rows.max() + 1)[:: pixels.step]
    return _as_slice(pixels), _as_slice(samples), Taps(np.abs(rows - samples.start), weights)


def _as_slice(places: range) -> slice:
    return slice(places.start, places.stop if places.stop >= 0 else None, places.step)


def _resized_codes(codes: Array, rows: Taps, columns: Columns) -> Array:
    """8-bit sRGB codes, resized as light."""
    wide = _columns_of_light(_decoded(codes, columns), columns)
    return _rows_of_codes(columns.restored(wide), rows)


def _resized_light(planes: Array, rows: Taps, columns: Columns) -> Array:
    # The kernel overshoots at edges, which must not ask for light that the picture lacks.
    wide = columns.restored(_resampled(_arranged(planes, columns), columns))
    return _resampled(wide, rows, *_bounds(planes))


@kernel()
def _arranged(planes: Array, columns: Columns) -> Array:
    return columns.arranged(planes)


@kernel()
def _decoded(codes: Array, columns: Columns) -> Array:
    return decode(columns.arranged(codes))


@kernel()
def _columns_of_light(light: Array, columns: Columns) -> Array:
    return rounded(jnp.minimum(columns.apply(light), 1) * _WHITE + _BLACK).astype(jnp.uint16)


@kernel()
def _rows_of_codes(planes: Array, taps: Taps) -> Array:
    return encode((taps.apply(planes) - _BLACK) * (1 / _WHITE))


@kernel()
def _in_16_bits(planes: Array, taps: Taps | Columns) -> Array:
    return rounded(taps.apply(planes)).astype(jnp.uint16)


@kernel()
def _resampled(
    planes: Array, taps: Taps | Columns, low: Array | None = None, high: Array | None = None
) -> Array:
    return jnp.clip(taps.apply(planes), low, high)


@kernel()
def _transposed(planes: Array) -> Array:
    return jnp.swapaxes(planes, 1, 2)


@kernel()
def _bounds(planes: Array) -> tuple[Array, Array]:
    return planes.min(axis=(1, 2), keepdims=True), planes.max(axis=(1, 2), keepdims=True)


def _unrounded(luma: Array, chroma: Array, matrix: Array) -> Array:
    blue, red = jnp.split(chroma[..., : luma.shape[1]], 2)
    gains = matrix.T[:, :, None, None]
    return dot(gains[:3], [luma[None], blue, red]) + gains[3]


def _light(codes: Array, curve: Array) -> Array:
    return fitted_curve(curve, jnp.clip(codes * (1 / _TOP), 0, 1))


@kernel()
def _rgb(luma: Array, chroma: Array, matrix: Array, curve: Array | None) -> Array:
    """Codes, or with a `curve` their light."""
    codes = _unrounded(luma, chroma, matrix)
    if curve is not None:
        return _light(codes, curve)
    if matrix.dtype == jnp.int32:
        return jnp.clip((codes + (1 << _FRACTION - 1)) >> _FRACTION, 0, 255).astype(jnp.uint8)
    return rounded(jnp.clip(codes, 0, _TOP)).astype(jnp.uint16)


@kernel("shape")
def _at_once(
    luma: Array, chroma: Array, matrix: Array, curve: Array, to_srgb: Array, shape: Shape
) -> Array:
    """`_rgb` and `_exposed` in one loop, which takes half their time.

    XLA would store each plane's light before it repeats it for three subpixels. So the codes are
    repeated instead, by a sum that XLA does not undo, and the loop finds each light only once.
    """
    thrice = 0 * jnp.arange(3.0, dtype=jnp.float32)[None, None]
    codes = [_unrounded(luma, chroma, row[None])[0, ..., None] + thrice for row in matrix]
    light = dot(to_srgb.T[:, None, None], [_light(each, curve) for each in codes])
    return _within_bars(light, shape)


_looked_up = kernel()(look_up)


@kernel()
def _hlg_gain(scene: Array) -> Array:
    gain: Array = hdr.hlg_gain(scene, power)
    return gain


@kernel()
def _scaled(planes: Array, factors: Array) -> Array:
    return planes * factors[None]


@kernel("exposure")
def _compression(planes: Array, exposure: Exposure) -> Array:
    factors: Array = exposure.compression(exposure.gain * planes, jnp, power)
    return factors


@kernel("shape")
def _exposed(planes: Array, factors: Array | None, to_srgb: Array, shape: Shape) -> Array:
    light = dot(to_srgb.T[:, None, None], planes[..., None])
    return _within_bars(light if factors is None else light * factors[..., None], shape)


@kernel("shape")
def _interleaved(planes: Array, shape: Shape) -> Array:
    return _within_bars(jnp.moveaxis(planes, 0, -1), shape)


def _within_bars(picture: Array, shape: Shape) -> Array:
    spare = (whole - part for whole, part in zip(shape, picture.shape[:2], strict=True))
    return jnp.pad(picture, [*((bars // 2, bars - bars // 2) for bars in spare), (0, 0)])
