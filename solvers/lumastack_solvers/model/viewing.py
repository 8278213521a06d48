"""What a viewer would see of some layers, as linear sRGB in which 1 is the picture's white."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from lumastack_formats.layers import Layers
from lumastack_solvers.model.optics import Optics
from lumastack_solvers.xla.kernel import kernel


def simulate(layers: Layers) -> NDArray[np.float32]:
    """(height, width, 3) light summed over the fields."""
    return np.array(_interleaved(summed(emitted_fields(layers))))


def simulate_fields(layers: Layers) -> NDArray[np.float32]:
    """(fields, height, width, 3) light of each field alone."""
    return np.array(_interleaved(emitted_fields(layers)))


def diffused_backlight(layers: Layers) -> NDArray[np.float32]:
    """(fields, height, width, 3) light behind the panel, where 1 is every LED fully on."""
    optics = Optics.of(layers.recipe.display)
    return np.array(_interleaved(_backlight(optics, jax.device_put(layers.backlight))))


def emitted_fields(layers: Layers) -> Array:
    """(fields, 3, height, width) light of each field, on the device."""
    optics, brightness = Optics.of(layers.recipe.display), layers.recipe.brightness
    panel, backlight = jax.device_put((layers.panel, layers.backlight))
    return _fields(optics, panel, backlight, brightness)


_backlight = kernel()(Optics.backlight)


@kernel()
def _fields(optics: Optics, panel: Array, backlight: Array, brightness: float) -> Array:
    return optics.fields(panel, backlight) / brightness


@kernel()
def summed(fields: Array) -> Array:
    """The eye's sum of (fields, ...) light. Written out, it is faster than a reduction."""
    return sum(fields[1:], fields[0])


@kernel()
def _interleaved(planes: Array) -> Array:
    return jnp.moveaxis(planes, -3, -1)
