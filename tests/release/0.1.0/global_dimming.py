"""A method from outside Lumastack: one level for all LEDs, with the panel opened to match."""

import jax
import jax.numpy as jnp
from pydantic import Field

from lumastack.plugin import Drive, Method, Options, target_light


class GlobalOptions(Options):
    floor: float = Field(default=0.0, ge=0, le=1)
    """The least duty of the LEDs."""


class GlobalDimming(Method[GlobalOptions]):
    name = "global-dimming"
    summary = "Dims the whole backlight to the picture's brightest subpixel."
    citation = "An example"
    needs = "one panel with red, green and blue filters, over white LEDs"
    options_model = GlobalOptions

    @classmethod
    def drives(cls, display):
        panel = display.panel
        return (panel.filters, panel.layers, display.backlight.leds) == ("rgb", 1, "white")

    def solve(self, picture):
        # Numbers go in as arguments, so that a stream can change them without compiling.
        return Drive(*solve(self.optics, picture, self.options.brightness, self.options.floor))


@jax.jit
def solve(optics, picture, brightness, floor):
    wanted = brightness * jnp.stack(target_light(picture))
    top = 2**optics.led_bits - 1
    duty = jnp.ceil(top * jnp.maximum(wanted.max(), floor)) / top
    # Round the LEDs first, then solve the panel against the light that they really give.
    leds = optics.led_codes(jnp.full((1, 1, *optics.spread.grid), duty))
    panel = optics.panel_codes(wanted / jnp.maximum(optics.backlight(leds)[0], 1e-9))
    return jnp.moveaxis(panel, 0, -1)[None, None], leds
