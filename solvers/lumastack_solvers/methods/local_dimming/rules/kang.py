"""`dimming-kang`: dim all LEDs alike for as long as every block keeps a PSNR."""

import jax
import jax.numpy as jnp
from jax import Array
from pydantic import Field

from lumastack_solvers.methods.local_dimming.family import CompensationOptions
from lumastack_solvers.methods.local_dimming.rules.census import Census, lowest_level
from lumastack_solvers.methods.local_dimming.rules.rule import Rule
from lumastack_solvers.methods.local_dimming.rules.zones import tiles
from lumastack_solvers.methods.shared.led_rounding import rounded_up


class KangOptions(CompensationOptions):
    psnr: float = Field(default=30.0, ge=0, le=100)
    """The PSNR, in dB, that clipping must leave in every block."""
    blocks: int = Field(default=4, ge=1, le=64)
    """Blocks down and across the picture; 1 gives the rule of the global histogram."""


class Kang(Rule[KangOptions]):
    name = "dimming-kang"
    summary = "Global dimming down to a target PSNR, of the picture or of each block."
    citation = "Kang, as outlined in Burini 2013, PhD thesis, section 2.3.1"
    options_model = KangOptions

    def duty(self, picture: Array) -> Array:
        blocks = tiles(self.display.picture_shape, self.options.blocks)
        census = self.census(picture, "subpixels", blocks)
        return jnp.asarray(_duty(census, 10 ** (-self.options.psnr / 10), self.optics.led_bits))


@jax.jit
def _duty(census: Census, most_error: Array, bits: int) -> Array:
    level = lowest_level(census.clipping() <= most_error).max()
    return rounded_up(census.scale.light(level), bits)
