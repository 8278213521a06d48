"""How much of a dimming display's error is clipping, and how much is leakage."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from lumastack_formats.layers import Codes, Layers
from lumastack_solvers.colour.error_scale import ErrorScale
from lumastack_solvers.model.optics import Optics
from lumastack_solvers.xla.kernel import kernel


def split_error(wanted: Array, shown: Array, layers: Layers) -> dict[str, float]:
    """The parts of the mean squared error of (3, height, width) light, on the display's scale.

    A subpixel clips if it wants more than an open panel gives, and leaks if it wants less than a
    closed one gives (Burini 2013, Eq. 2.22). The rest is the panel's rounding and any roll-off.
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
    backlight = optics.backlight(jnp.asarray(leds)).sum(axis=0) / brightness
    squared = (scale.level(wanted) - scale.level(shown)) ** 2
    causes = (
        wanted > backlight,
        wanted < jnp.broadcast_to(optics.leakage, wanted.shape) * backlight,
        True,
    )
    return [jnp.where(cause, squared, 0).mean(axis=2) for cause in causes]
