"""`dimming`: search the LEDs on a summary of each block, then compensate the panel once."""

from typing import Any, Literal

import jax.numpy as jnp
from jax import Array
from pydantic import Field

from lumastack_formats.display import Display
from lumastack_solvers.methods.local_dimming.coloured.compensation import (
    compensate_best,
    compensate_quickly,
    pixel_spline,
)
from lumastack_solvers.methods.local_dimming.coloured.swatches import Swatches
from lumastack_solvers.methods.local_dimming.compensation import SOFT_KNEE
from lumastack_solvers.methods.local_dimming.descent import Effort, descend, starting_drive
from lumastack_solvers.methods.local_dimming.family import (
    CompensationOptions,
    DimmingMethod,
    capped_codes,
)
from lumastack_solvers.methods.local_dimming.highlights import Highlights, block_zones, zone_peaks
from lumastack_solvers.methods.local_dimming.histograms import Histograms, Tiling
from lumastack_solvers.methods.local_dimming.objective import Weights
from lumastack_solvers.methods.local_dimming.reach import core_spread
from lumastack_solvers.methods.local_dimming.rounding import round_leds
from lumastack_solvers.methods.local_dimming.rules.zones import led_zones
from lumastack_solvers.methods.local_dimming.tracking import Blocks, Track, follow, steady
from lumastack_solvers.methods.local_dimming.uncompensated import behind_fixed_panel, own_codes
from lumastack_solvers.methods.method import Drive, Options
from lumastack_solvers.methods.requirements import ONE_LAYER, RGB_FILTERS, TRUE_LEDS
from lumastack_solvers.methods.shared.lattice import Lattice
from lumastack_solvers.methods.shared.led_rounding import rounded_up
from lumastack_solvers.methods.shared.power_cap import affordable, limiter_gain
from lumastack_solvers.methods.shared.primaries import THREE_PRIMARIES
from lumastack_solvers.methods.shared.scene_cuts import choose
from lumastack_solvers.model.optics import Optics
from lumastack_solvers.model.spreads.spread import Spread
from lumastack_solvers.xla.kernel import kernel

# For a new scene, and for a frame that follows another.
_EFFORTS = {
    "best": (Effort(600, rate=0.05, momentum=0.95), Effort(150, rate=0.05, momentum=0.9)),
    "realtime": (Effort(60, rate=0.1, momentum=0.8), Effort(12, rate=0.05, momentum=0.8)),
}
# A step over swatches costs more, and in video half as many do as well. An LED must fall gently:
# with one colour nearly out, two subpixels look alike, and the search is slow to recover.
_COLOURED_EFFORTS = {
    "best": (Effort(600, 0.05, 0.95, kept=0.95), Effort(150, 0.05, 0.9, kept=0.95)),
    "realtime": (Effort(60, 0.1, 0.8, kept=0.95), Effort(6, 0.05, 0.8, kept=0.98)),
}
_POWER = 0.02
# Coloured LEDs are chosen to save power, and one colour often serves only a few pixels.
_COLOURED_POWER = 0.3
_RATE_IN_DARKNESS, _FALL_IN_DARKNESS = 0.25, 0.1
_VEIL_MARGIN = 1.5  # the dark histogram is coarse, and may round a subpixel down


class DimmingOptions(CompensationOptions):
    power: float = Field(default=_POWER, ge=0, le=1000)
    """Weight against LED power: the mean error given up to save a unit of it; 0 turns it off."""
    norm: Literal["l1", "l2"] = "l2"
    """Minimise the errors' squares, or their sizes, which gives up small highlights sooner."""
    halo: float = Field(default=1.0, ge=0, le=1000)
    """Weight against leakage, where clipping has 1: more darkens halos, less keeps highlights."""
    flicker: float = Field(default=1.0, ge=0, le=1000)
    """Weight against LEDs that change between frames and highlights that pulse; 0 turns it off."""

    def highlight_share(self) -> float:
        """Of the floor under highlights, which yields to a request for less halo or less power."""
        return 0.0 if self.norm == "l1" else 1 / max(1, self.halo, self.power / _POWER)

    def weights(self, optics: Optics) -> Weights:
        ceiling = SOFT_KNEE if self.compensation == "soft" else 1.0
        return Weights(
            self.power, self.halo, self.norm == "l2", ceiling, 1 / (2**optics.panel_bits - 1)
        )


class Dimming(DimmingMethod[DimmingOptions]):
    name = "dimming"
    summary = "Local dimming that balances clipping, leakage and power as the eye sees them."
    citation = "After Burini 2013, PhD thesis, sections 2.3.2 to 2.3.4"
    needs = "one panel with red, green and blue filters, over LEDs"
    requirements = (ONE_LAYER, RGB_FILTERS, THREE_PRIMARIES, *TRUE_LEDS)
    options_model = DimmingOptions
    fades = True

    _tiling: Tiling
    _track: Track
    _tracked_options: Options

    def __init__(self, display: Display, options: DimmingOptions) -> None:
        super().__init__(display, options)
        self._is_coloured = display.backlight.colours > 1
        # A later change of quality keeps the blocks, so that it compiles nothing.
        self._is_coarse = options.quality == "realtime"
        self._lattice = Lattice.over(self.optics.spread)
        self._pixel_spline = pixel_spline(display) if self._is_coloured else None
        self._restart()

    @classmethod
    def suits(cls, display: Display) -> bool:
        """With one field a frame, a slow panel lags only where the picture moves."""
        return True

    @classmethod
    def defaults(cls, display: Display) -> dict[str, Any]:
        return {"power": _COLOURED_POWER} if display.backlight.colours > 1 else {}

    def solve(self, picture: Array) -> Drive:
        picture, drive, brightness = self._search(picture)
        if self._has_swatches:
            return self._show_colours(picture, capped_codes(self.optics, drive))
        return self.show(picture, drive, brightness)

    def solve_leds(self, picture: Array) -> Array:
        return capped_codes(self.optics, self._search(picture)[1])

    def _search(self, picture: Array) -> tuple[Array, Array, Any]:
        """The picture as the panel takes it, its drive, and the brightness to show it at."""
        options = self.options
        if options != self._tracked_options:
            self._restart()
        if self._has_swatches:
            picture, given = (
                self._affordable(picture),
                (self.optics, self.scale, options.brightness),
            )
            swatches = Swatches.of(picture, self._lattice, *given)
            if options.compensation == "none":
                swatches = behind_fixed_panel(swatches, self.optics, options.halo)
            return picture, self._advance(swatches), options.brightness
        picture = self.for_panel(picture)
        side, peaks, brightness = self._tiling.side, None, self._brightness(picture)
        if not self._is_coarse:
            zones = led_zones(self.display).owners
            peaks = zone_peaks(picture, self.optics, brightness, zones)
        highlights = Highlights(block_zones(self.display, side), peaks, options.highlight_share())
        core = core_spread(self.display, side) if options.power else None
        blocks = self._tiling.histograms(picture)
        if self.optics.power_cap is not None:
            blocks = blocks._replace(brightness=brightness)
        return picture, self._advance(blocks, highlights, core), brightness

    def relight(self, picture: Array, led_codes: Array) -> Drive:
        drive = self.optics.led_drive(led_codes)[0]
        if self._has_swatches:
            return self._show_colours(self._affordable(picture), capped_codes(self.optics, drive))
        picture = self.for_panel(picture)
        return self.show(picture, drive[0], self._brightness(picture))

    def _brightness(self, picture: Array) -> Any:
        """The option, lowered where the cap cannot carry the picture. Codes then stay codes."""
        brightness = self.options.brightness
        if self.optics.power_cap is None:
            return brightness
        return _product(limiter_gain(self.optics, picture, brightness), brightness)

    @property
    def _has_swatches(self) -> bool:
        """Histograms serve only one LED colour, behind a panel that compensates."""
        return self._is_coloured or self.options.compensation == "none"

    def _affordable(self, picture: Array) -> Array:
        if self.options.compensation == "none":
            return picture
        return affordable(self.optics, picture, self.options.brightness)

    def _advance(
        self, blocks: Blocks, highlights: Highlights | None = None, core: Spread | None = None
    ) -> Array:
        """The next frame's drive, at whole codes."""
        options = self.options
        given = blocks, self.optics, options.weights(self.optics), options.flicker
        efforts = _COLOURED_EFFORTS if self._is_coloured else _EFFORTS
        search = _search_coarse if self._is_coarse and not self._has_swatches else _search_fine
        self._track = search(*given, self._track, efforts[options.quality], highlights, core)
        return self._track.rounded

    def _show_colours(self, picture: Array, leds: Array) -> Drive:
        given = picture, self.options.brightness, leds, self.options.compensation
        if self.options.compensation == "none":
            return Drive(own_codes(picture, self.optics.panel_bits), leds)
        if self.options.quality == "best":
            return Drive(compensate_best(self.optics, self.scale, *given), leds)
        return Drive(compensate_quickly(self.optics, self._pixel_spline, *given), leds)

    def _restart(self) -> None:
        spread, colours = self.optics.spread, self.display.backlight.colours
        if self._has_swatches:
            self._track = Track.of_shapes((colours, *spread.grid), (colours, *self._lattice.shape))
        else:
            # What leaks in the light that a pixel needs is hidden by its own colour, so it is no
            # halo. An HDR scale would count it heavily and dim pure colours.
            veil = _VEIL_MARGIN * self.optics.leakage if self.display.white_nits else None
            given = self.optics, self.scale, self.options.brightness
            self._tiling = Tiling.of(*given, coarse=self._is_coarse, veil=veil)
            self._track = Track.of_shapes(spread.grid, self._tiling.empty.peak.shape)
        self._tracked_options = self.options


@kernel()
def _product(gain: Array, brightness: float) -> Array:
    return gain * brightness


def _search(
    blocks: Blocks,
    optics: Optics,
    weights: Weights,
    flicker: float,
    track: Track,
    efforts: tuple[Effort, Effort],
    highlights: Highlights | None,
    core: Spread | None,
) -> Track:
    before, darkness = track.found, blocks.darkness()
    floor = jnp.zeros_like(before)
    if highlights is not None and isinstance(blocks, Histograms):
        floor = highlights.floor(blocks, darkness, optics)
    track, blocks, cut = follow(track, blocks, starting_drive(blocks), flicker)
    effort = choose(cut, efforts[0], _hurried(efforts[1], darkness))
    start = jnp.maximum(track.found, jnp.where(cut | (track.look == 0), 0, effort.kept * before))
    found, price = descend(
        start, track.pace, blocks, weights, effort, optics.power_cap, floor, core
    )
    shown = steady(track.shown, found, flicker, optics.power_cap, darkness)
    if isinstance(blocks, Histograms):
        rounded = round_leds(shown, track.rounded, blocks, weights, price, optics.led_bits)
    else:
        rounded = rounded_up(shown, optics.led_bits)
    return track._replace(found=found, shown=shown, rounded=jnp.maximum(rounded, floor))


_search_fine, _search_coarse = kernel()(_search), kernel(serial=True)(_search)


def _hurried(effort: Effort, darkness: Array) -> Effort:
    """For each LED. On black, a search that lags behind a moving light leaves a trail."""
    rate = effort.rate + darkness * (_RATE_IN_DARKNESS - effort.rate)
    return effort._replace(rate=rate, kept=effort.kept * (1 - darkness * _FALL_IN_DARKNESS))
