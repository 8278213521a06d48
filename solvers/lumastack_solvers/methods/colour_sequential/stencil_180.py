"""`stencil-180`: all the green and some red and blue in one field, the rest in two more."""

import jax.numpy as jnp
from jax import Array

from lumastack_solvers.methods.colour_sequential.bands import Bands, duty_planes
from lumastack_solvers.methods.colour_sequential.least_squares import banded_light
from lumastack_solvers.methods.colour_sequential.led_levels import round_up, sufficient_levels
from lumastack_solvers.methods.colour_sequential.stencil import StencilMethod, band_peaks
from lumastack_solvers.methods.colour_sequential.three_leds import DARK
from lumastack_solvers.methods.shared.segments import segment_min
from lumastack_solvers.model.optics import Optics
from lumastack_solvers.model.spreads.spline import SplineSpread
from lumastack_solvers.xla.kernel import kernel
from lumastack_solvers.xla.packing import pack

# A pixel may get this much too much red or blue: a share of its green, and a little light.
_EXCESS_SHARE = 0.05
_EXCESS_LIGHT = 1e-3


class Stencil180(StencilMethod):
    name = "stencil-180"
    summary = "A field with all the green and part of the red and blue, then red and blue fields."
    citation = "The 180 Hz Stencil-FSC method, as outlined in Chang 2012, section 2.4.3"

    def _leds(self, bands: Bands) -> Array:
        return _led_codes(self.optics, band_peaks(bands), _least_proportions(bands))

    @staticmethod
    @kernel()
    def _panel(
        optics: Optics,
        spline: SplineSpread,
        picture: Array,
        to_duty: Array,
        brightness: float,
        leds: Array,
    ) -> list[Array]:
        wanted = duty_planes(spline.banded(picture), to_duty, brightness)
        drive = optics.led_drive(leds)
        red, green, blue = banded_light(spline, drive[0])
        alone = banded_light(spline, drive[1, :1]) + banded_light(spline, drive[2, 2:])
        stencil = optics.panel_codes(wanted[1] / jnp.maximum(green, DARK))
        opening = optics.transmittance(stencil)
        rest = [
            optics.panel_codes((part - mixed * opening) / jnp.maximum(light, DARK))
            for part, mixed, light in zip(wanted[::2], (red, blue), alone, strict=True)
        ]
        return pack([stencil, *rest])


@kernel()
def _least_proportions(bands: Bands) -> list[Array]:
    """The (bands, width) least red and least blue that a pixel can take for each unit of green."""
    return bands.reduced(
        jnp.minimum, lambda duty: [(part + _EXCESS_LIGHT) / (duty[1] + DARK) for part in duty[::2]]
    )


@kernel()
def _led_codes(optics: Optics, peaks: list[Array], proportions: list[Array]) -> Array:
    levels = sufficient_levels(optics.spread, peaks)
    alone, drive = round_up(optics, jnp.eye(3)[:, :, None, None] * levels)
    # Green fixes the first field's panel, so red and blue join it in the largest proportion
    # that gives no pixel of the segment too much.
    red, blue = (segment_min(plane, optics.spread.grid) + _EXCESS_SHARE for plane in proportions)
    most = jnp.minimum(jnp.stack([red, jnp.ones_like(red), blue]) * drive[1, 1], drive.sum(axis=0))
    mixed = optics.led_codes(most[None] - 0.499 / (2**optics.led_bits - 1))  # rounded down
    return jnp.concatenate([mixed, alone[::2]])
