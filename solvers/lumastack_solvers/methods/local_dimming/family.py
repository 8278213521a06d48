"""What all local dimming methods share: their display, their options and their last two steps."""

from typing import TypeVar

import jax.numpy as jnp
import numpy as np
from jax import Array

from lumastack_formats.display import Display
from lumastack_solvers.methods.local_dimming.compensation import (
    Compensation,
    compensate,
    subpixel_spline,
)
from lumastack_solvers.methods.method import Drive, Method, Options
from lumastack_solvers.model.optics import Optics
from lumastack_solvers.xla.bisection import bisect
from lumastack_solvers.xla.kernel import kernel

_HALVINGS = 12
_GOLDEN = (5**0.5 - 1) / 2


class CompensationOptions(Options):
    compensation: Compensation = "hard"
    """Where light is short: clip each subpixel, roll highlights off, or keep each pixel's hue."""


OptionsT = TypeVar("OptionsT", bound=CompensationOptions)


class DimmingMethod(Method[OptionsT]):
    needs = "one panel with red, green and blue filters, over white LEDs"
    options_model = CompensationOptions

    def __init__(self, display: Display, options: OptionsT) -> None:
        super().__init__(display, options)
        self._spline = subpixel_spline(display)

    @classmethod
    def drives(cls, display: Display) -> bool:
        panel = display.panel
        return panel.filters == "rgb" and panel.layers == 1 and display.backlight.leds == "white"

    def show(self, picture: Array, drive: Array) -> Drive:
        """Round a (rows, columns) drive within the power cap, and open the panel to match."""
        leds = capped_codes(self.optics, drive)
        given = picture, self.options.brightness, leds, self.options.compensation
        return Drive(compensate(self.optics, self._spline, *given), leds)


@kernel()
def capped_codes(optics: Optics, drive: Array) -> Array:
    """(1, leds, 1) codes of a drive, which is dimmed as a whole if it passes the power cap.

    Equal LEDs drop a code together, which with few bits wastes much of the cap, or all of it.
    So as many as fit keep that code, scattered over the screen.
    """
    drive = jnp.clip(drive, 0, 1)
    if optics.power_cap is None:
        return optics.led_codes(drive[None, None])
    top = (1 << optics.led_bits) - 1
    budget = min(int(optics.power_cap * top * drive.size), 2**31 - 1)

    def fits(gain: Array) -> Array:
        return optics.led_codes(gain * drive[None, None]).sum(dtype=jnp.uint32) <= budget

    whole = jnp.ones(())
    gains = bisect(fits, jnp.where(fits(whole), whole, 0), whole, _HALVINGS)
    low, high = (optics.led_codes(gain * drive[None, None]).ravel() for gain in gains)
    order = np.argsort(np.arange(drive.size) * _GOLDEN % 1)
    totals = low.sum(dtype=jnp.uint32) + jnp.cumsum((high - low)[order], dtype=jnp.uint32)
    return jnp.where((totals <= budget)[np.argsort(order)], high, low)[None, :, None]
