"""Reduce a picture to three colours a block.

Filters overlap, so whether a pixel can be shown depends on its three channels together, which
histograms of subpixels do not keep. A block is therefore stood for by its middle pixel, by its
peak in each channel, and by the pixel whose chroma is least like the middle one's.
"""

from functools import reduce
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from lumastack_formats.image.exposure import DIFFUSE_WHITE_NITS
from lumastack_solvers.colour.error_scale import ErrorScale
from lumastack_solvers.colour.local_metric import guarded_metric, stored_metric
from lumastack_solvers.colour.srgb import decode
from lumastack_solvers.methods.local_dimming.histograms import darkness_of
from lumastack_solvers.methods.shared.lattice import Lattice
from lumastack_solvers.model.optics import Optics, mix
from lumastack_solvers.model.spreads.spread import Spread
from lumastack_solvers.xla.kernel import kernel
from lumastack_solvers.xla.planes import Planes, dot

_SHARES = (0.85, 0.1, 0.05)  # of a block: its middle, its peak and its outlier
_PLACE_BITS = 20
_LEAST_ASKED = 0.15  # of the strongest colour, whose leaks through other filters need balancing


class Swatches(NamedTuple):
    """It offers the search what `Histograms` does, with a first axis for the LED colours."""

    wanted: Array
    """(3, swatches, blocks) linear sRGB."""
    tolerance: Array
    """(3, 3, swatches, blocks) inverse of each swatch's metric."""
    shares: Array
    """(swatches, blocks) of all the picture's pixels."""
    peak: Array
    """(colours, down, across) level that the block's peak asks of each LED colour."""
    colours: Array
    """As in `Optics`."""
    spread: Spread
    """From the LEDs to the blocks' centres."""
    leakage: Array
    """(1, blocks)"""
    scale: ErrorScale
    brightness: Array
    quadratic: tuple[Array, Array] | None = None
    """Behind a panel that does not compensate: each block's cost is b G b - 2 p b in the light b.

    G is (colours, colours, down, across), and p has the shape of `peak`.
    """

    @staticmethod
    def of(
        picture: Array, lattice: Lattice, optics: Optics, scale: ErrorScale, brightness: float
    ) -> "Swatches":
        middles = _middle_chroma(picture, scale, lattice)
        outliers = _outliers(_column_outliers(picture, scale, middles, lattice), lattice)
        light = _gathered(picture, lattice.peaks(picture), outliers, lattice)
        return _described(light, _metric(light, scale), optics, scale, brightness, lattice)

    def light(self, drive: Array) -> Array:
        """(colours, down, across) backlight of a drive, with the picture's white at 1."""
        return self.spread.diffuse(drive / self.brightness)

    def per_drive(self, slopes: Array) -> Array:
        """The adjoint of `light`."""
        return self.spread.adjoint(slopes) / self.brightness

    def around_leds(self, values: Array) -> Array:
        """(colours, down, across) values to their mean in each LED's light."""
        weight = self.spread.adjoint(jnp.ones_like(values[:1]))
        return self.spread.adjoint(values) / jnp.maximum(weight, 1e-20)

    def darkness(self) -> Array:
        """In the shape of the drive: from 1 where an LED lights almost only black, to 0."""
        middle = self.wanted[:, 0].max(axis=0, keepdims=True)
        leaks = (middle * self.brightness < self.leakage).reshape(1, *self.peak.shape[1:])
        return darkness_of(self.around_leds(leaks.astype(jnp.float32)))

    def digest(self) -> Array:
        """Numbers in the shape of `peak` that depend on every swatch."""
        planes = [plane for channel in self.wanted for plane in channel]
        total = dot([1 / (place + 1) for place in range(len(planes))], planes)
        return jnp.broadcast_to(total.reshape(self.peak.shape[1:]), self.peak.shape)

    def with_highlights(self, weight: Array) -> "Swatches":
        """With each block's peak counted more, by a weight in the shape of `peak`."""
        return self._replace(shares=self.shares.at[1].multiply(weight.max(axis=0).ravel()))


def visible_metric(light: Planes, scale: ErrorScale) -> list[list[Array]]:
    """`guarded_metric`. On an HDR display the eye's white is diffuse white, and not the peak."""
    if scale.white_nits is None:
        return guarded_metric(light)
    gain = jnp.maximum(scale.white_nits / DIFFUSE_WHITE_NITS, 1)
    return [[gain**2 * entry for entry in row] for row in guarded_metric([gain * c for c in light])]


def inverse(columns: Array) -> list[Array]:
    """The columns of the inverses of (column, row, ...) 3 x 3 matrices, by cross products."""
    following, last = (jnp.roll(columns, -shift, axis=0) for shift in (1, 2))
    adjugate = [
        following[:, c - 2] * last[:, c - 1] - following[:, c - 1] * last[:, c - 2]
        for c in range(3)
    ]
    determinant = dot([part[:1] for part in adjugate], columns[0][:, None])
    scale = 1 / jnp.where(jnp.abs(determinant) > 1e-30, determinant, 1e-30)
    return [part * scale for part in adjugate]


def _chroma(pixels: Array, scale: ErrorScale) -> tuple[Array, Array]:
    """Red and blue less green, in codes, of (..., 3) pixels."""
    red, green, blue = (scale.codes(pixels[..., c]).astype(jnp.int32) for c in range(3))
    return red - green, blue - green


@kernel("lattice")
def _middle_chroma(picture: Array, scale: ErrorScale, lattice: Lattice) -> list[Array]:
    """(down, width) `_chroma` of the middle pixel of each column's block."""
    ys, xs = lattice.places()
    parts = _chroma(picture[ys[:, None], xs[None]], scale)
    return [jnp.repeat(part, lattice.stride, axis=1)[:, : lattice.width] for part in parts]


@kernel("lattice")
def _column_outliers(
    picture: Array, scale: ErrorScale, middles: list[Array], lattice: Lattice
) -> Array:
    """(down, width) words: a column's greatest distance from the middle, above its row's number."""
    side, down = lattice.stride, lattice.shape[0]
    padded = jnp.pad(picture, ((0, down * side - lattice.height), (0, 0), (0, 0)), mode="edge")
    words = []
    for row, pixels in enumerate(jnp.unstack(padded.reshape(down, side, -1, 3), axis=1)):
        red, blue = (
            own - middle for own, middle in zip(_chroma(pixels, scale), middles, strict=True)
        )
        distance = jnp.minimum(jnp.abs(red) + jnp.abs(blue), 2 ** (31 - _PLACE_BITS) - 1)
        words.append(distance << _PLACE_BITS | row * side)
    return reduce(jnp.maximum, words)


@kernel("lattice")
def _outliers(columns: Array, lattice: Lattice) -> Array:
    """(down, across) row-major index in the picture of each block's outlier."""
    side, (down, across) = lattice.stride, lattice.shape
    padded = jnp.pad(columns, ((0, 0), (0, across * side - lattice.width)))
    each = jnp.unstack(padded.reshape(down, across, side), axis=2)
    best = reduce(jnp.maximum, [words + column for column, words in enumerate(each)])
    y, x = jnp.divmod(best & 2**_PLACE_BITS - 1, side)
    ys = jnp.minimum(side * jnp.arange(down)[:, None] + y, lattice.height - 1)
    return ys * lattice.width + jnp.minimum(side * jnp.arange(across)[None] + x, lattice.width - 1)


@kernel("lattice")
def _gathered(picture: Array, peaks: Array, outliers: Array, lattice: Lattice) -> Array:
    ys, xs = lattice.places()
    channels = jnp.arange(3)[:, None, None]
    middle, outlier = (
        decode(picture.reshape(-1).at[3 * pixels[None] + channels].get(mode="promise_in_bounds"))
        for pixels in (ys[:, None] * lattice.width + xs[None], outliers)
    )
    return jnp.stack([middle, peaks, outlier], axis=1)


@kernel("lattice", serial=True)
def _described(
    light: Array,
    metric: Array,
    optics: Optics,
    scale: ErrorScale,
    brightness: float,
    lattice: Lattice,
) -> Swatches:
    ys, xs = lattice.places()
    peak = scale.level(_asked_of_leds(light[:, 1], optics.colours))
    wanted = light.reshape(3, len(_SHARES), -1)
    shares = jnp.broadcast_to(jnp.array(_SHARES)[:, None] / peak[0].size, wanted.shape[1:])
    leakage = jnp.broadcast_to(optics.leakage_at(ys, xs), peak.shape[1:]).reshape(1, -1)
    display = optics.colours, optics.spread.at(ys, xs), leakage, scale, jnp.asarray(brightness)
    return Swatches(wanted, jnp.stack(inverse(metric)), shares, peak, *display)


@kernel()
def _metric(light: Array, scale: ErrorScale) -> Array:
    metric = stored_metric(visible_metric(light.reshape(3, len(_SHARES), -1), scale))
    return jnp.stack([jnp.stack(row) for row in metric])


def _asked_of_leds(light: Array, colours: Array) -> Array:
    """(colours, ...) rough backlight for (3, ...) light: each follows the subpixels it feeds."""
    to_panel = jnp.stack(inverse(colours.sum(axis=0)), axis=1)
    feeds = jnp.maximum((colours * to_panel[None]).sum(axis=2), 1e-9)
    feeds /= feeds.max(axis=1, keepdims=True)
    asked = jnp.maximum((feeds[..., None, None] * mix(to_panel, light)[None]).max(axis=1), 0)
    return jnp.maximum(asked, _LEAST_ASKED * asked.max(axis=0, keepdims=True))
