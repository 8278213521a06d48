"""How much of a dimming display's error is clipping, and how much is leakage."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from lumastack_formats.layers import Codes, Layers
from lumastack_solvers.colour.error_scale import ErrorScale
from lumastack_solvers.methods.local_dimming.coloured.pixel import exact, subpixel_light
from lumastack_solvers.model.optics import Optics
from lumastack_solvers.xla.kernel import kernel


def split_error(wanted: Array, shown: Array, layers: Layers) -> dict[str, float]:
    """The parts of the mean squared error of (3, height, width) light, on the display's scale.

    A subpixel clips if it wants more than an open panel gives, and leaks if it wants less than a
    closed one gives (Burini 2013, Eq. 2.22). The rest is the panel's rounding and any roll-off.
    Unless the filters are ideal, a subpixel's error reaches every channel, so a whole pixel counts.
    """
    display, brightness = layers.recipe.display, layers.recipe.brightness
    optics, scale = Optics.of(display), ErrorScale.of(display, brightness)
    rows = _row_means(wanted, shown, layers.backlight, optics, scale, brightness)
    clipping, leakage, total = (float(np.mean(np.asarray(part), dtype=np.float64)) for part in rows)
    rest = max(total - clipping - leakage, 0)
    return {"clipping_mse": clipping, "leakage_mse": leakage, "rounding_mse": rest}


@kernel()
def _row_means(
    wanted: Array, shown: Array, leds: Codes, optics: Optics, scale: ErrorScale, brightness: float
) -> list[Array]:
    squared = (scale.level(wanted) - scale.level(shown)) ** 2
    causes = (*_out_of_reach(wanted, jnp.asarray(leds), optics, brightness), True)
    return [jnp.where(cause, squared, 0).mean(axis=2) for cause in causes]


def _out_of_reach(
    wanted: Array, leds: Array, optics: Optics, brightness: float
) -> tuple[Array, Array]:
    """Where the light clips, and where it leaks."""
    leakage = jnp.broadcast_to(optics.leakage, wanted.shape)
    if optics.measured_colours is None:
        backlight = optics.backlight(leds).sum(axis=0) / brightness
        return wanted > backlight, wanted < leakage * backlight
    backlight = optics.diffuse(optics.led_drive(leds)).sum(axis=0) / brightness
    needed = jnp.stack(exact(subpixel_light(backlight, optics.colours), wanted))
    clips = (needed > 1).any(axis=0, keepdims=True)
    return clips, (needed < leakage).any(axis=0, keepdims=True) & ~clips
