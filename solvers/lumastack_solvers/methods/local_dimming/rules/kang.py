"""`dimming-kang`: dim all LEDs alike for as long as every block keeps a PSNR."""

from functools import partial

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
    local: bool = False
    """Dim each LED apart, with its own zone as the block; `blocks` is then not used."""


class Kang(Rule[KangOptions]):
    name = "dimming-kang"
    summary = "Global dimming down to a target PSNR, of the picture or of each block."
    citation = "Kang, as outlined in Burini 2013, PhD thesis, section 2.3.1"
    options_model = KangOptions

    def duty(self, picture: Array) -> Array:
        options = self.options
        blocks = self.zones if options.local else tiles(self.display.picture_shape, options.blocks)
        census, most_error = self.census(picture, "subpixels", blocks), 10 ** (-options.psnr / 10)
        return jnp.asarray(_duty(census, most_error, self.optics.led_bits, options.local))


@partial(jax.jit, static_argnames="local")
def _duty(census: Census, most_error: Array, bits: int, local: bool) -> Array:
    levels = lowest_level(census.clipping() <= most_error)
    return rounded_up(census.scale.light(levels if local else levels.max()), bits)
