"""`stencil-240`: most of the picture in one multi-colour field, the rest in three primaries."""

from functools import reduce

import jax.numpy as jnp
from jax import Array

from lumastack_solvers.methods.colour_sequential.bands import Bands, duty_planes
from lumastack_solvers.methods.colour_sequential.least_squares import banded_light
from lumastack_solvers.methods.colour_sequential.led_levels import round_up, sufficient_levels
from lumastack_solvers.methods.colour_sequential.stencil import StencilMethod, band_peaks
from lumastack_solvers.methods.colour_sequential.three_leds import DARK
from lumastack_solvers.model.optics import Optics
from lumastack_solvers.model.spreads.spline import SplineSpread
from lumastack_solvers.xla.kernel import kernel
from lumastack_solvers.xla.packing import pack

# Too little light to see. Without it, a colour that is absent would close the first field.
_UNSEEN = 1e-5


class Stencil240(StencilMethod):
    name = "stencil-240"
    summary = "A bright field in each segment's own colour, then faint red, green and blue fields."
    citation = "The 240 Hz Stencil-FSC method, as outlined in Chang 2012, section 2.4.3"

    def _leds(self, bands: Bands) -> Array:
        return _led_codes(self.optics, band_peaks(bands))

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
        light = [
            jnp.maximum(plane, DARK) for plane in banded_light(spline, optics.led_drive(leds)[0])
        ]
        opening = [part / plane for part, plane in zip(wanted, light, strict=True)]
        allowed = [(part + _UNSEEN) / plane for part, plane in zip(wanted, light, strict=True)]
        common = jnp.minimum(reduce(jnp.minimum, allowed), reduce(jnp.maximum, opening))
        # The fields of the primaries leak even when they are closed.
        stencil = optics.panel_codes(common - optics.leakage)
        shown = optics.transmittance(stencil)
        return pack([stencil, *(optics.panel_codes(part - shown) for part in opening)])


@kernel()
def _led_codes(optics: Optics, peaks: list[Array]) -> Array:
    lit = jnp.vstack([jnp.ones(3), jnp.eye(3)])[:, :, None, None]
    return round_up(optics, lit * sufficient_levels(optics.spread, peaks))[0]
