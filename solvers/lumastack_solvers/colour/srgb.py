"""Between sRGB codes and linear light, on the device."""

import jax.numpy as jnp
from jax import Array

from lumastack_formats.colour import srgb
from lumastack_solvers.xla.approximate import polynomial
from lumastack_solvers.xla.planes import power

RGB_TO_XYZ = srgb.rgb_to_xyz()
# Far beyond any display's reach, and small enough that no product in a solver overflows.
_MOST_LIGHT = 64.0
_srgb_curve = polynomial(lambda code: ((code / 255 + 0.055) / 1.055) ** 2.4, 10, 255, 7)


def target_light(picture: Array) -> list[Array]:
    """The red, green and blue light of a (..., 3) picture of uint8 sRGB codes or float light."""
    return [decode(picture[..., channel]) for channel in range(3)]


def decode(values: Array) -> Array:
    """Linear light from uint8 sRGB codes; floats are light already."""
    if values.dtype != jnp.uint8:
        return jnp.clip(values, -_MOST_LIGHT, _MOST_LIGHT)
    encoded = values.astype(jnp.float32)
    # The polynomial is within a hundredth of a code, and faster than a power or a table.
    return jnp.where(encoded <= 255 * 0.04045, encoded * (1 / 255 / 12.92), _srgb_curve(encoded))


def linear_to_srgb(light: Array) -> Array:
    return jnp.where(light <= 0.0031308, light * 12.92, 1.055 * power(light, 1 / 2.4) - 0.055)
