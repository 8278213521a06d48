"""Displays with red, green and blue LEDs, and pictures as amounts of those three."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from lumastack_formats.display import Display
from lumastack_solvers.colour.srgb import decode
from lumastack_solvers.methods.colour_sequential.bands import Bands
from lumastack_solvers.methods.method import OptionsT
from lumastack_solvers.methods.requirements import Requirement
from lumastack_solvers.methods.shared.filterless import FilterlessMethod
from lumastack_solvers.model.optics import mix
from lumastack_solvers.model.spreads.spline import SplineSpread

DARK = 1e-9
"""Added to a light before dividing by it."""


def _in_order(display: Display) -> bool:
    light = display.led_light()
    return light.argmax(axis=0).tolist() == [0, 1, 2] and bool(np.linalg.det(light) > 0)


class ThreeLedMethod(FilterlessMethod[OptionsT]):
    needs = "one panel without colour filters, over red, green and blue LEDs in that order"
    requirements = (
        *FilterlessMethod.requirements,
        Requirement("backlight.leds", "red, green and blue, in that order", _in_order),
    )

    def __init__(self, display: Display, options: OptionsT) -> None:
        super().__init__(display, options)
        to_duty = np.linalg.inv(display.led_light()).astype(np.float32)
        self.to_duty = jax.device_put(to_duty)
        """(3, 3) from linear sRGB light to the duty of each LED colour."""
        is_diagonal = np.array_equal(to_duty, np.diag(to_duty.diagonal()))
        self._to_duty = jax.device_put(to_duty.diagonal()) if is_diagonal else self.to_duty
        self._spline = SplineSpread.of(display)

    def _bands(self, picture: Array, cells: int) -> Bands:
        return Bands.of(picture, self._to_duty, self.options.brightness, cells)


def wanted_duty(picture: Array, to_duty: Array, brightness: Array | float) -> Array:
    """(3, height, width) duty of each LED colour that would show a picture through an open panel.

    Colours beyond the LEDs' gamut are clipped to it.
    """
    return jnp.maximum(mix(to_duty * brightness, decode(jnp.moveaxis(picture, -1, 0))), 0)


def grey_drive(panel_codes: Array, led_codes: Array) -> tuple[Array, Array]:
    """The arrays of a `Drive`, from (fields, height, width) codes of one panel with one channel."""
    return panel_codes[:, None, :, :, None], led_codes
