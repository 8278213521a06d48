"""`lpd`: three fields whose primaries are only as saturated as the picture near each LED."""

from functools import partial

import jax
import jax.numpy as jnp
from jax import Array
from pydantic import Field

from lumastack_solvers.colour.srgb import target_light
from lumastack_solvers.methods.colour_sequential.led_levels import primary_codes
from lumastack_solvers.methods.colour_sequential.local_gamut import (
    LocalGamut,
    dimmed_drive,
    enclose,
)
from lumastack_solvers.methods.colour_sequential.lpd_panel import PanelSolve, transmittances
from lumastack_solvers.methods.colour_sequential.three_leds import ThreeLedMethod, wanted_duty
from lumastack_solvers.methods.method import Drive, Options, OptionsT
from lumastack_solvers.model.optics import Optics
from lumastack_solvers.xla.packing import pack, unpack_grey


class LpdOptions(Options):
    gamut_blur: bool = True
    """Blur by 3 x 3 pixels before finding the gamuts, so that stray colours do not widen them."""
    margin: float = Field(default=0.0, ge=0, le=1)
    """Widen each gamut by this share of the way to the LEDs' own, which calms noisy fields."""
    panel_solve: PanelSolve = "exact"
    """Bounded least squares, or the pseudo-inverse with soft clipping."""


class DesaturatingMethod(ThreeLedMethod[OptionsT]):
    """The steps that `lpd` and `lpd-boost` share."""

    def _desaturate(self, picture: Array, options: LpdOptions) -> tuple[Array, LocalGamut, Array]:
        """The (3, height, width) target as LED duty, its gamuts, and their dimmed drive."""
        duty = _duty(picture, self.to_duty, options.brightness)
        gamut, drive = _local_primaries(self.optics, duty, options.gamut_blur, options.margin)
        return duty, gamut, drive

    def _panel(self, picture: Array, gain: Array | float, leds: Array, solve: PanelSolve) -> Array:
        """The panel's codes that show `gain` times the picture over these LED codes."""
        words = _solve_panel(self.optics, picture, gain, _backlight(self.optics, leds), solve)
        panel: Array = unpack_grey(words, len(leds), self.optics.panel_bits, len(picture))
        return panel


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


@jax.jit
def mean_coverage(gamut: LocalGamut) -> Array:
    """The segments' mean area in u'v', over that of the LEDs' own triangle."""
    return jnp.mean(gamut.size**2)


_duty = jax.jit(wanted_duty)
_led_codes = jax.jit(primary_codes)
_backlight = jax.jit(Optics.backlight)


@jax.jit
def _local_primaries(
    optics: Optics, duty: Array, gamut_blur: Array, margin: Array
) -> tuple[LocalGamut, Array]:
    gamut = enclose(duty, optics.led_light, optics.spread.grid, gamut_blur)
    gamut = gamut._replace(floor=(1 - margin) * gamut.floor)
    return gamut, dimmed_drive(gamut, duty)


@partial(jax.jit, static_argnames="solve")
def _solve_panel(
    optics: Optics, picture: Array, gain: Array, backlight: Array, solve: PanelSolve
) -> list[Array]:
    target = [gain * plane for plane in target_light(picture)]
    opening = transmittances(backlight, target, optics.leakage, solve)
    return pack([optics.panel_codes(field) for field in opening])
