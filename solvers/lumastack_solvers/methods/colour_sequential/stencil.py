"""What the stencil methods share: a search on the picture's bands, then one panel pass."""

from abc import abstractmethod

import jax.numpy as jnp
from jax import Array

from lumastack_solvers.methods.colour_sequential.bands import Bands
from lumastack_solvers.methods.colour_sequential.led_levels import patch_grid
from lumastack_solvers.methods.colour_sequential.three_leds import ThreeLedMethod
from lumastack_solvers.methods.method import Drive, Options
from lumastack_solvers.model.optics import Optics
from lumastack_solvers.model.spreads.spline import SplineSpread
from lumastack_solvers.xla.kernel import kernel
from lumastack_solvers.xla.packing import unpack_grey


class StencilMethod(ThreeLedMethod[Options]):
    def solve(self, picture: Array) -> Drive:
        leds = self._leds(self._bands(picture, patch_grid(self.optics.spread)[0]))
        given = self.optics, self._spline, picture, self._to_duty, self.options.brightness
        words = self._panel(*given, leds)
        return Drive(unpack_grey(words, len(leds), self.optics.panel_bits, len(picture)), leds)

    @abstractmethod
    def _leds(self, bands: Bands) -> Array:
        """The LEDs' codes."""

    @staticmethod
    @abstractmethod
    def _panel(
        optics: Optics,
        spline: SplineSpread,
        picture: Array,
        to_duty: Array,
        brightness: float,
        leds: Array,
    ) -> list[Array]:
        """A kernel that gives each field's codes in the spline's bands, packed."""


@kernel()
def band_peaks(bands: Bands) -> list[Array]:
    """The (bands, width) greatest duty of each LED colour."""
    return bands.reduced(jnp.maximum, list)
