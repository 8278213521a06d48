"""`dimming-albrecht`: raise LEDs from a lower bound until no pixel clips.

It works in whole LED codes, so rounding takes no light away.
"""

import jax
import jax.numpy as jnp
from jax import Array
from pydantic import Field

from lumastack_solvers.colour.error_scale import ErrorScale
from lumastack_solvers.colour.srgb import target_light
from lumastack_solvers.methods.local_dimming.family import CompensationOptions
from lumastack_solvers.methods.local_dimming.rules.census import TOP
from lumastack_solvers.methods.local_dimming.rules.rule import Rule
from lumastack_solvers.model.optics import Optics

_WITHIN_REACH = 1 - 1e-5  # of the full light: float32 cannot tell whether more is reached
_LEFT_BY_A_SCAN = 0.75  # of the greatest gap: nearer to 1 takes more scans and saves little more


class AlbrechtOptions(CompensationOptions):
    tolerance: float = Field(default=0.5, ge=0, le=255)
    """The 8-bit codes by which a pixel may fall short; at 0, white needs every LED in reach."""


class Albrecht(Rule[AlbrechtOptions]):
    name = "dimming-albrecht"
    summary = "Little power with no pixel clipped by over half a code, using the LEDs' spread."
    citation = "Albrecht et al., as outlined in Burini 2013, PhD thesis, section 2.3.1"
    options_model = AlbrechtOptions

    def duty(self, picture: Array) -> Array:
        options = self.options
        given = self.optics, self.scale, options.brightness, options.tolerance
        return jnp.asarray(_duty(_needed(picture, *given), self.optics, self.zones.owners))


@jax.jit
def _needed(
    picture: Array, optics: Optics, scale: ErrorScale, brightness: Array, tolerance: Array
) -> Array:
    """(height, width) least backlight: `tolerance` under the target, or under the full backlight.

    It is jitted apart, so that the search is compiled once for both types of picture.
    """
    red, green, blue = target_light(picture)
    most = optics.spread.diffuse(jnp.ones(optics.spread.grid)) * _WITHIN_REACH / brightness
    wanted = jnp.clip(jnp.maximum(jnp.maximum(red, green), blue), 0, most)
    allowed = scale.light(jnp.maximum(scale.level(wanted) - tolerance / TOP, 0))
    return brightness * jnp.minimum(allowed, wanted)


@jax.jit
def _duty(needed: Array, optics: Optics, owners: Array) -> Array:
    spread, top = optics.spread, (1 << optics.led_bits) - 1
    leds = spread.grid[0] * spread.grid[1]
    full = spread.diffuse(jnp.ones(spread.grid))

    def shares(pixel: Array) -> Array:
        """(leds,) light that one code of each gives a pixel."""
        y, x = jnp.divmod(pixel[None], spread.shape[1])
        return spread.at(y, x).adjoint(jnp.ones((1, 1))).ravel() / top

    gaps, pixels = _worst(needed - full, owners, leds)

    def bound(zone: Array, codes: Array) -> Array:
        """What each LED must give this zone's neediest pixel, even if all others are full."""
        spare = -gaps[zone] / jnp.maximum(shares(pixels[zone]), 1e-30)
        return jnp.maximum(codes, jnp.ceil(top - spare))

    def scan(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        """Narrow the greatest gaps: raise one LED for each zone's worst pixel, worst zone first.

        Closing a gap at once would spend light that the LEDs raised after it also supply.
        """
        before, allowed, _ = state
        gaps, pixels = _worst(
            needed - spread.diffuse(before.reshape(spread.grid) / top), owners, leds
        )
        allowed = _LEFT_BY_A_SCAN * jnp.clip(gaps.max(), 0, allowed)
        gaps -= allowed
        order = jnp.argsort(-gaps)

        def visit(place: Array, codes: Array) -> Array:
            share = shares(pixels[order[place]])
            gap = gaps[order[place]] - (share * (codes - before)).sum()
            return _raise_one(codes, share, gap, top)

        after = jax.lax.fori_loop(0, (gaps > 0).sum(), visit, before)
        return after, allowed, (after > before).any()

    lower = jax.lax.fori_loop(0, leds, bound, jnp.zeros(leds))
    start = lower, needed.max(), jnp.array(True)
    codes: Array = jax.lax.while_loop(lambda state: state[2], scan, start)[0]
    return codes / top


def _worst(gaps: Array, owners: Array, leds: int) -> tuple[Array, Array]:
    """Each zone's greatest gap and the row-major index of a pixel that has it."""
    gaps, owners = jax.lax.optimization_barrier(gaps.ravel()), owners.ravel()
    greatest = jnp.full(leds, -jnp.inf).at[owners].max(gaps)
    places = jnp.where(gaps == greatest[owners], jnp.arange(gaps.size), 0)
    return greatest, jnp.zeros(leds, jnp.int32).at[owners].max(places)


def _raise_one(codes: Array, share: Array, gap: Array, top: int) -> Array:
    """Close a pixel's gap as far as one LED can: that which lights it most and is not yet full.

    The rest waits for the next scan, since the LEDs raised for other pixels may supply it.
    """
    usable = jnp.where(codes < top, share, 0)
    led = usable.argmax()
    step = jnp.clip(jnp.ceil(gap / jnp.maximum(usable[led], 1e-30)), 1, top - codes[led])
    return codes.at[led].add(jnp.where((gap > 0) & (usable[led] > 0), step, 0))
