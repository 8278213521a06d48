"""`mixed-primary`: search the LEDs on a sample of the pixels, then solve the panel once."""

import math

import jax
import jax.numpy as jnp
from jax import Array
from pydantic import Field

from lumastack_formats.display import Display
from lumastack_solvers.colour.srgb import target_light
from lumastack_solvers.methods.method import Drive, Options
from lumastack_solvers.methods.mixed_primary.descent import FINE_LED_BITS, Effort, Problem, descend
from lumastack_solvers.methods.mixed_primary.objective import Pixels, Weights, best_panel
from lumastack_solvers.methods.shared.field_colours import starting_drive, unmixing_matrix
from lumastack_solvers.methods.shared.filterless import FilterlessMethod
from lumastack_solvers.methods.shared.led_rounding import diffuse_rounding
from lumastack_solvers.methods.shared.scene_cuts import choose
from lumastack_solvers.methods.shared.survey import Survey, survey
from lumastack_solvers.methods.shared.tracking import Track, follow
from lumastack_solvers.model.optics import Optics, mix
from lumastack_solvers.model.spreads.spline import SplineSpread
from lumastack_solvers.xla.kernel import kernel
from lumastack_solvers.xla.packing import pack, unpack_grey

_SPLINE_TOLERANCE = 6e-4  # a sixth of a code of 8-bit LEDs
# For a new scene, and for a frame that follows another.
_EFFORTS = {
    "best": (
        Effort(600, steps=1, rate=0.01, momentum=0.978, cooling=0.7, memory=0.98, settling=0.5),
        Effort(150, steps=1, rate=0.012, momentum=0.95, cooling=0.7, memory=0.95),
    ),
    "realtime": (
        Effort(10, steps=4, rate=0.06, momentum=0.88, cooling=0.4, memory=0.9),
        Effort(1, steps=4, rate=0.04, momentum=0.85, cooling=0.3, memory=0.8),
    ),
}


class MixedPrimaryOptions(Options):
    fields: int = Field(default=2, ge=1, le=4)
    """Fields in a frame. More give truer colour and more light, at a lower frame rate."""
    breakup: float = Field(default=1.0, ge=0, le=1000)
    """Weight against colour break-up; 0 turns it off."""
    power: float = Field(default=0.03, ge=0, le=1000)
    """Weight against LED power: the mean ΔE00 given up to save a unit of it; 0 turns it off."""
    flicker: float = Field(default=1.0, ge=0, le=1000)
    """Weight against LEDs that change between frames and fields that differ in luminance."""
    similarity: float = Field(default=1.0, ge=0, le=1000)
    """Weight against noise and seams in the single fields; 0 turns it off."""

    def weights(self) -> Weights:
        return Weights(
            similarity=0.02 * self.similarity,
            # A third field leaves so little colour error that break-up can be pressed harder.
            breakup=(6e-4 if self.fields <= 2 else 4e-3) * self.breakup,
            flicker=3e-5 * self.flicker,
            power=self.power,
            change=0.2 * self.flicker,
        )


class MixedPrimary(FilterlessMethod[MixedPrimaryOptions]):
    name = "mixed-primary"
    summary = "One to four fields of freely mixed LED colours, optimised for CIEDE2000."
    citation = "After Huang, Pająk, Kim, Kautz and Luebke 2017, ACM Trans. Graph. 36(4)"
    options_model = MixedPrimaryOptions
    free_field_order = True
    fades = True

    _track: Track
    _tracked_options: Options
    _smoothness: Array

    def __init__(self, display: Display, options: MixedPrimaryOptions) -> None:
        super().__init__(display, options)
        self._spline = SplineSpread.of(display, _SPLINE_TOLERANCE)
        self._unmixing = jax.device_put(unmixing_matrix(display))
        self._restart()

    def solve(self, picture: Array) -> Drive:
        options = self.options
        if options != self._tracked_options:
            self._restart()
        given = self.optics, picture, options.brightness, options.weights()
        seen, efforts = survey(self.optics.spread, picture), _EFFORTS[options.quality]
        self._track, leds = _solve_leds(*given, seen, self._unmixing, self._track, efforts)
        self._smoothness = seen.smoothness
        return self.relight(picture, leds)

    def relight(self, picture: Array, led_codes: Array) -> Drive:
        given = self.optics, picture, self.options.brightness, self.options.weights()
        fields, bits = len(led_codes), self.optics.panel_bits
        # As many as fill a word. With more fields the metric is a small part of the work.
        rows = math.gcd(1 if fields > 2 else 4 if bits <= 8 else 2, self._spline.taps.shape[1])
        packed = _solve_panel(*given, self._spline, led_codes, self._smoothness, rows)
        return Drive(unpack_grey(packed, fields, bits, len(picture), rows), led_codes)

    def _restart(self) -> None:
        colours, grid = self.display.backlight.colours, self.optics.spread.grid
        self._track = Track.empty(self.options.fields, colours, grid)
        self._tracked_options = self.options


@kernel()
def _solve_leds(
    optics: Optics,
    picture: Array,
    brightness: float,
    weights: Weights,
    seen: Survey,
    unmixing: Array,
    track: Track,
    efforts: tuple[Effort, Effort],
) -> tuple[Track, Array]:
    start = jnp.clip(mix(unmixing, starting_drive(seen, brightness, len(track.start))), 0, 1)
    track, restarted, cut = follow(track, seen, start, jnp.greater(weights.change, 0))
    effort = choose(cut, *efforts)
    problem = Problem(optics, picture, seen, brightness, weights, start, track.mobility, ~restarted)
    search = descend(track.search, problem, effort, track.phase)
    drive = search.drive
    if optics.led_bits < FINE_LED_BITS:
        drive = diffuse_rounding(drive, optics)
    track = track._replace(search=search, phase=track.phase % 2**20 + effort.rounds)
    return track, optics.led_codes(drive)


@kernel("rows")
def _solve_panel(
    optics: Optics,
    picture: Array,
    brightness: float,
    weights: Weights,
    spline: SplineSpread,
    led_codes: Array,
    smoothness: Array,
    rows: int,
) -> list[Array]:
    """The one pass over every pixel, against the light that the rounded LEDs really give.

    It takes `rows` rows at a time. They share the metric, which is half of a pixel's work.
    """
    colours = mix(optics.led_light / brightness, optics.led_drive(led_codes))
    controls = [spline.controls(field) for field in colours]  # apart, they run side by side
    bands = spline.banded(picture)
    bands = bands.reshape(len(bands), -1, rows, *bands.shape[2:])
    lights = [target_light(bands[:, :, row]) for row in range(rows)]
    mean = [sum(planes[1:], planes[0]) * (1 / rows) for planes in zip(*lights, strict=True)]
    shared = Pixels.of(mean, spline.every(rows, 0).light(spline.controls(smoothness)))
    codes = []
    for row, light in enumerate(lights):
        along = spline.every(rows, row)
        backlight = [[along.light(plane) for plane in field] for field in controls]
        codes += best_panel(backlight, shared._replace(light=light), weights, optics)
    return pack(codes)
