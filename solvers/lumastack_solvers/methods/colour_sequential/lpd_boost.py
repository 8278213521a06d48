"""`lpd-boost`: spend the light that desaturated primaries leave over on a brighter picture."""

from typing import Literal

import jax.numpy as jnp
from jax import Array
from pydantic import Field

from lumastack_solvers.methods.colour_sequential.bands import Bands
from lumastack_solvers.methods.colour_sequential.led_levels import primary_codes
from lumastack_solvers.methods.colour_sequential.local_gamut import LocalGamut, around
from lumastack_solvers.methods.colour_sequential.lpd import (
    DesaturatingMethod,
    LpdOptions,
    mean_coverage,
)
from lumastack_solvers.methods.colour_sequential.lpd_panel import greatest, unlimited_transmittances
from lumastack_solvers.methods.colour_sequential.three_leds import DARK, wanted_duty
from lumastack_solvers.methods.method import Drive
from lumastack_solvers.methods.shared.segments import (
    Grid,
    at_pixels,
    segment_max,
    segment_mean,
    segment_min,
)
from lumastack_solvers.model.optics import Optics, mix
from lumastack_solvers.xla.bisection import bisect
from lumastack_solvers.xla.kernel import kernel
from lumastack_solvers.xla.planes import Planes

Headroom = Literal["mean", "minimum", "maximum", "percentile", "pixel"]

_MOST_GAIN = 3.0
_BISECTIONS = 12
# A pixel becomes white as its least channel goes from the first share of its greatest to the
# second, and as that channel goes from the first share of the picture's white to the second.
_NEUTRAL = (0.6, 0.85)
_BRIGHT = (0.3, 0.6)
_WHITE_REGION = 0.05  # of a segment; fewer white pixels are glints, and count for less


class BoostOptions(LpdOptions):
    full_at: float = Field(default=0.1, ge=0.001, le=1)
    """The duty from which a primary is boosted to full (c in Eq. 5); more keeps blacks darker."""
    headroom: Headroom = "mean"
    """The gain: a statistic of each segment's headroom, spread as its light is, or each pixel's."""
    percentile: float = Field(default=90, ge=0, le=100)
    """Which percentile, when `headroom` is `percentile`."""
    protect_whites: bool = False
    """Boost saturated colours no more than the white regions near them can be."""


class LpdBoost(DesaturatingMethod[BoostOptions]):
    name = "lpd-boost"
    summary = "Local primary desaturation, up to three times as bright where the colours allow."
    citation = "Hammer, Hinnen and Langendijk, Boosting Luminance of a Colour-Sequential Display"
    options_model = BoostOptions

    def solve(self, picture: Array) -> Drive:
        options, optics = self.options, self.optics
        bands, gamut, drive = self._desaturate(picture, options)
        leds = _boost_leds(optics, drive, options.full_at)
        given = optics, picture, self.to_duty, leds, options.brightness
        if options.headroom == "pixel":
            gain, headroom = _pixel_gain(*given)
        else:
            each = _own_headroom(
                bands, *_own_primaries(optics, bands, gamut, leds), options.brightness
            )
            gain, headroom = _segment_gain(optics, each, options.percentile, options.headroom)
        if options.protect_whites:
            gain = _protect_whites(*given, gain)
        scale, mean_gain = _scale(gain, options.brightness)
        report = {"gain": mean_gain, "headroom": headroom, "gamut_coverage": mean_coverage(gamut)}
        return Drive(self._panel(picture, scale, leds, options.panel_solve), leds, report)


@kernel()
def _boost_leds(optics: Optics, drive: Array, full_at: float) -> Array:
    """Eq. 4 and 5: g(x) / x is 1 / c up to c, and 1 / x above it."""
    return primary_codes(optics, drive / jnp.maximum(drive.max(axis=1, keepdims=True), full_at))


@kernel()
def _own_primaries(
    optics: Optics, bands: Bands, gamut: LocalGamut, leds: Array
) -> tuple[LocalGamut, Array]:
    """The triangle and the (fields, bands, 1, width) levels of each place's own segment."""
    floor, levels = (
        bands.at_columns(values)[:, :, None]
        for values in (gamut.floor, gamut.levels(optics.led_drive(leds)))
    )
    return gamut._replace(floor=floor), levels


@kernel()
def _own_headroom(bands: Bands, own: LocalGamut, levels: Array, brightness: float) -> Array:
    """Eq. 7: each pixel is lit by its own segment alone. The bands lie one below another."""
    duty = bands.inside()
    opening = greatest([n / (levels[f] + DARK) for f, n in enumerate(own.split(duty))])
    return _headroom(duty, opening, brightness).reshape(-1, opening.shape[-1])


@kernel("statistic")
def _segment_gain(
    optics: Optics, headroom: Array, percentile: float, statistic: Headroom
) -> tuple[Array, Array]:
    """The (height, width) gain, and the mean headroom."""
    gains = summarise(headroom, headroom > 0, optics.spread.grid, statistic, percentile)
    return optics.spread.diffuse(gains), _mean_of_lit(headroom)


@kernel()
def _pixel_gain(
    optics: Optics, picture: Array, to_duty: Array, leds: Array, brightness: float
) -> tuple[Array, Array]:
    """The same where each pixel gains its own headroom, under the LEDs' real light."""
    duty = wanted_duty(picture, to_duty, brightness)
    headroom = _headroom(duty, _opening(optics, duty, leds), brightness)
    return jnp.maximum(headroom, 1), _mean_of_lit(headroom)


def _headroom(duty: Planes, opening: Array, brightness: float) -> Array:
    """Eq. 6, and 0 for a black pixel."""
    # Opened fully, this gamut shows duty / opening, and plain fields duty / peak.
    peak = greatest(duty)
    return jnp.where(peak > 0, jnp.clip(peak / (brightness * opening + DARK), 1, _MOST_GAIN), 0)


def _mean_of_lit(headroom: Array) -> Array:
    return 1 + jnp.maximum(headroom - 1, 0).sum() / jnp.maximum(jnp.minimum(headroom, 1).sum(), 1)


def summarise(
    headroom: Array, lit: Array, grid: Grid, statistic: Headroom, percentile: Array | float
) -> Array:
    """(rows, columns) statistic of each segment's lit pixels, and 1 for a segment with none."""
    share = segment_mean(lit.astype(jnp.float32), grid)
    if statistic == "mean":
        value = segment_mean(lit * headroom, grid) / (share + DARK)
    elif statistic == "minimum":
        value = segment_min(jnp.where(lit, headroom, _MOST_GAIN), grid)
    elif statistic == "maximum":
        value = segment_max(jnp.where(lit, headroom, 1), grid)
    else:
        # Bisection, because XLA sorts far too slowly.
        def is_low(middle: Array) -> Array:
            below = lit & (headroom < at_pixels(middle, lit.shape))
            under = segment_mean(below.astype(jnp.float32), grid)
            return (under == 0) | (under < share * (percentile / 100 - 1e-6))

        value, _ = bisect(is_low, jnp.ones(grid), jnp.full(grid, _MOST_GAIN), _BISECTIONS)
    return jnp.where(share > 0, value, 1)


@kernel()
def _protect_whites(
    optics: Optics, picture: Array, to_duty: Array, leds: Array, brightness: float, gain: Array
) -> Array:
    """Lower the gain of saturated pixels to what the whites of the nine segments really reach."""
    duty = wanted_duty(picture, to_duty, brightness)
    grid, least = optics.spread.grid, duty.min(axis=0)
    neutral = _ramp(least / (greatest(duty) + DARK), *_NEUTRAL)
    white = neutral * _ramp(least / brightness, *_BRIGHT)
    reached = jnp.clip(1 / (_opening(optics, duty, leds) + DARK), 1, gain)
    share, summed = (around(segment_mean(plane, grid)) for plane in (white, white * reached))
    white_gain = summed.sum(axis=0) / (share.sum(axis=0) + DARK)
    near = _ramp(share.max(axis=0), 0, _WHITE_REGION)
    excess = gain * optics.spread.diffuse(near) - optics.spread.diffuse(near * white_gain)
    return gain - (1 - neutral) * jnp.maximum(excess, 0)


@kernel()
def _scale(gain: Array, brightness: float) -> tuple[Array, Array]:
    return brightness * gain, gain.mean()


def _opening(optics: Optics, duty: Array, leds: Array) -> Array:
    """The widest that any field must open to show the picture with no gain."""
    target = mix(optics.led_light, duty)
    return greatest(unlimited_transmittances(optics.backlight(leds), target))


def _ramp(value: Array, start: float, end: float) -> Array:
    return jnp.clip((value - start) / (end - start), 0, 1)
