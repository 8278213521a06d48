"""`lpd`: three fields whose primaries are only as saturated as the picture near each LED."""

import jax.numpy as jnp
from jax import Array
from pydantic import Field

from lumastack_solvers.colour.srgb import RGB_TO_XYZ, target_light
from lumastack_solvers.methods.colour_sequential.bands import Bands
from lumastack_solvers.methods.colour_sequential.least_squares import banded_xyz
from lumastack_solvers.methods.colour_sequential.led_levels import primary_codes
from lumastack_solvers.methods.colour_sequential.local_gamut import (
    LocalGamut,
    demanding_pixels,
    dimmed_drive,
    enclose_bands,
)
from lumastack_solvers.methods.colour_sequential.lpd_panel import PanelSolve, transmittances_in_xyz
from lumastack_solvers.methods.colour_sequential.three_leds import ThreeLedMethod
from lumastack_solvers.methods.method import Drive, Options, OptionsT
from lumastack_solvers.model.optics import Optics
from lumastack_solvers.model.spreads.spline import SplineSpread
from lumastack_solvers.xla.kernel import kernel
from lumastack_solvers.xla.packing import pack, unpack_grey
from lumastack_solvers.xla.planes import transform


class LpdOptions(Options):
    gamut_blur: bool = True
    """Blur by 3 x 3 pixels before finding the gamuts, so that stray colours do not widen them."""
    margin: float = Field(default=0.0, ge=0, le=1)
    """Widen each gamut by this share of the way to the LEDs' own, which calms noisy fields."""
    panel_solve: PanelSolve = "exact"
    """Bounded least squares, or the pseudo-inverse with soft clipping."""


class DesaturatingMethod(ThreeLedMethod[OptionsT]):
    """The steps that `lpd` and `lpd-boost` share."""

    def _desaturate(self, picture: Array, options: LpdOptions) -> tuple[Bands, LocalGamut, Array]:
        """The target as LED duty, its gamuts, and their dimmed drive."""
        light, grid = self.optics.led_light, self.optics.spread.grid
        bands = self._bands(picture, grid[0])
        gamut = enclose_bands(bands, light, grid, options.gamut_blur, options.margin)
        return bands, gamut, _dimmed_drive(gamut, demanding_pixels(gamut, bands))

    def _panel(self, picture: Array, gain: Array | float, leds: Array, solve: PanelSolve) -> Array:
        """The panel's codes that show `gain` times the picture over these LED codes."""
        words = _solve_panel(self.optics, self._spline, picture, gain, leds, solve)
        return unpack_grey(words, len(leds), self.optics.panel_bits, len(picture))


class Lpd(DesaturatingMethod[LpdOptions]):
    name = "lpd"
    summary = "Three fields of locally desaturated primaries, which break up less."
    citation = "Lin, Zhang and Langendijk 2011, as Chang 2012 (2.4) and Hammer et al. describe it"
    options_model = LpdOptions

    def solve(self, picture: Array) -> Drive:
        options = self.options
        _, gamut, drive = self._desaturate(picture, options)
        leds = _led_codes(self.optics, drive)
        panel = self._panel(picture, options.brightness, leds, options.panel_solve)
        return Drive(panel, leds, {"gamut_coverage": mean_coverage(gamut)})


@kernel()
def mean_coverage(gamut: LocalGamut) -> Array:
    """The segments' mean area in u'v', over that of the LEDs' own triangle."""
    return jnp.mean(gamut.size**2)


_dimmed_drive = kernel()(dimmed_drive)
_led_codes = kernel()(primary_codes)


@kernel("solve")
def _solve_panel(
    optics: Optics,
    spline: SplineSpread,
    picture: Array,
    gain: Array | float,
    leds: Array,
    solve: PanelSolve,
) -> list[Array]:
    scale = spline.banded(jnp.asarray(gain)) if jnp.ndim(gain) else gain
    target = [scale * xyz for xyz in transform(RGB_TO_XYZ, target_light(spline.banded(picture)))]
    opening = transmittances_in_xyz(banded_xyz(optics, spline, leds), target, optics.leakage, solve)
    return pack([optics.panel_codes(field) for field in opening])
