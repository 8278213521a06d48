"""The perceptually uniform scale on which errors are taken, with the picture's white at 1.

It is the sRGB curve, or for a display that states its luminance the fit to Aydin's measurements
in Burini 2013, Eq. 2.27: 66.25 ln(0.56 L ** 0.88 + 1), for L in cd/m².
"""

import math
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from lumastack_formats.colour import srgb
from lumastack_formats.display import Display
from lumastack_solvers.colour.srgb import decode, srgb_to_linear
from lumastack_solvers.xla.approximate import rough_log2, rough_power, rough_softplus
from lumastack_solvers.xla.planes import power

_NO_LIGHT = 1e-12
_PU_GAIN, _PU_EXPONENT = 0.56, 0.88
_PU_DARKEST = 1e-3  # cd/m²: the slope at 0 is infinite, so it is held from here down
_LEAST_RESPONSE = _PU_GAIN * _PU_DARKEST**_PU_EXPONENT


class ErrorScale(NamedTuple):
    white_nits: float | Array | None
    """Luminance of the picture's white in cd/m², or None for the sRGB curve."""

    @classmethod
    def of(cls, display: Display, brightness: float) -> "ErrorScale":
        return cls(display.white_nits and display.white_nits * brightness)

    def level(self, light: Array, share: Array | float = 1.0) -> Array:
        """The level of `share * light`, for linear light in which 1 is the picture's white."""
        if self.white_nits is None:
            curve = srgb.GAIN * _root(light, share) - srgb.OFFSET
            return jnp.where(share * light <= srgb.LIGHT_KNEE, srgb.SLOPE * share * light, curve)
        return jnp.log(1 + _response(light * self.white_nits, share)) * (1 / self._white)

    def slope(self, light: Array, share: Array | float = 1.0) -> Array:
        """The derivative of `level` by `light`."""
        if self.white_nits is None:
            root = srgb.GAIN / srgb.EXPONENT * _root(light, share)
            curve = root * (1 / jnp.maximum(light, _NO_LIGHT))
            return jnp.where(share * light <= srgb.LIGHT_KNEE, srgb.SLOPE * share, curve)
        above = jnp.maximum(share * light, _PU_DARKEST / self.white_nits)
        response = jnp.maximum(_response(light * self.white_nits, share), _LEAST_RESPONSE)
        return share * _PU_EXPONENT * response / ((1 + response) * above * self._white)

    def light(self, level: Array) -> Array:
        """The inverse of `level`."""
        if self.white_nits is None:
            return srgb_to_linear(level)
        response = jnp.exp(level * self._white) - 1
        return power(response / _PU_GAIN, 1 / _PU_EXPONENT) / self.white_nits

    def codes(self, picture: Array) -> Array:
        """A picture's levels from 0 to 255. On the sRGB scale, uint8 codes pass unchanged."""
        if self.is_of_codes(picture):
            return picture
        return 255 * self.level(jnp.maximum(decode(picture), 0))

    def rough_level(self, light: Array) -> Array:
        """`level` of light that is not negative, to a twentieth of an 8-bit code, and quicker."""
        if self.white_nits is None:
            level: Array = srgb.signal_of(light, jnp.where, rough_power)
            return level
        at_white = jnp.log2(_response(jnp.asarray(self.white_nits, jnp.float32)))
        log_response = at_white + _PU_EXPONENT * rough_log2(light)
        return rough_softplus(log_response) * (math.log(2) / self._white)

    def is_of_codes(self, picture: Array) -> bool:
        """Whether a picture's own numbers are on this scale."""
        return self.white_nits is None and picture.dtype == jnp.uint8

    @property
    def _white(self) -> Array:
        return jnp.log(1 + _response(jnp.asarray(self.white_nits, jnp.float32)))


def _root(light: Array, share: Array | float) -> Array:
    """In two factors, so that every level and slope of one light need its power only once."""
    return power(jnp.asarray(share), 1 / srgb.EXPONENT) * power(light, 1 / srgb.EXPONENT)


def _response(nits: Array, share: Array | float = 1.0) -> Array:
    """In two factors, like `_root`."""
    return _PU_GAIN * power(jnp.asarray(share), _PU_EXPONENT) * power(nits, _PU_EXPONENT)
