"""`stencil-lpd`: two fields whose colours lie on each segment's regression line in u'v'."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from lumastack_solvers.colour.srgb import RGB_TO_XYZ
from lumastack_solvers.methods.colour_sequential.bands import Bands, duty_planes
from lumastack_solvers.methods.colour_sequential.least_squares import (
    banded_xyz,
    duty_to_xyz,
    normal_equations,
)
from lumastack_solvers.methods.colour_sequential.led_levels import primary_codes, sufficient_levels
from lumastack_solvers.methods.colour_sequential.stencil import StencilMethod
from lumastack_solvers.methods.colour_sequential.three_leds import DARK
from lumastack_solvers.methods.shared.segments import segment_mean
from lumastack_solvers.model.box import solve_box
from lumastack_solvers.model.optics import Optics, mix
from lumastack_solvers.model.spreads.spline import SplineSpread
from lumastack_solvers.model.spreads.spread import Spread
from lumastack_solvers.xla.kernel import kernel
from lumastack_solvers.xla.packing import pack
from lumastack_solvers.xla.planes import Planes, dot, product

# From XYZ to u', v' and 1, each times their denominator X + 15 Y + 3 Z (Chang, Eq. 4).
_XYZ_TO_UV = np.array([[4, 0, 0], [0, 9, 0], [1, 15, 3]], np.float32)
_UV_TO_RGB = np.linalg.inv(_XYZ_TO_UV @ RGB_TO_XYZ).astype(np.float32)
# Chromaticity is measured from D65, which keeps the digits that a variance needs.
_WHITE = np.array([0.1978, 0.4683], np.float32)[:, None, None]
# The denominator of a grey at 1 % of white. Darker pixels, whose hue is noise, count for less.
_DIM = 0.2
# The two colours lie this many standard deviations from the mean, and at least this far in u'v':
# between nearly equal colours, the least noise would throw a pixel from one field to the other.
_DEVIATIONS = 2.5
_LEAST_REACH = 0.02
# The first field takes the yellower and redder end of the picture's main direction.
_WARM = (0.5, 0.87)
_ORDERING_SWEEPS = 200
# Just over 1, a choice firms up only where the neighbours' lines agree, and spreads from there.
_CONVICTION = 1.1


class Line(NamedTuple):
    """The trend of each segment's chromaticities, in u'v' from D65."""

    centre: Array
    """(2, rows, columns)"""
    direction: Array
    """(2, rows, columns) unit vector."""
    deviation: Array
    """(rows, columns) standard deviation along the line."""


class Division(NamedTuple):
    """How the pixels in each place of the `Bands` divide between the two fields."""

    to_uv: Array
    """(3, 3) the `_duty_to_uv`."""
    first: Array
    """(3, bands, width) from the result of that to the first field's part of the denominator."""
    strongest: Array
    """(2, bands, width) duty of each field's strongest LED, for a denominator of 1."""


class StencilLpd(StencilMethod):
    name = "stencil-lpd"
    summary = "Two fields in the two colours that best represent each segment."
    citation = "Chang 2012, chapter 3"

    def _leds(self, bands: Bands) -> Array:
        optics = self.optics
        terms = _mean_terms(optics, bands, self.options.brightness)
        colours, shares = _colours(optics, bands, terms, self.to_duty)
        return _led_codes(optics, colours, _peaks(bands, shares))

    @staticmethod
    @kernel()
    def _panel(
        optics: Optics,
        spline: SplineSpread,
        picture: Array,
        to_duty: Array,
        brightness: float,
        leds: Array,
    ) -> list[Array]:
        wanted = duty_planes(spline.banded(picture), to_duty, brightness)
        target = [dot(row, wanted) for row in duty_to_xyz(optics)]
        equations = normal_equations(banded_xyz(optics, spline, leds), target)
        return pack([optics.panel_codes(field) for field in solve_box(*equations, optics.leakage)])


@kernel()
def _mean_terms(optics: Optics, bands: Bands, brightness: float) -> list[Array]:
    """The (bands, width) means of `_terms`."""
    to_uv = _duty_to_uv(optics)

    def terms(duty: list[Array]) -> list[Array]:
        *scaled, denominator = (dot(row, duty) for row in to_uv)
        chromaticity = [part / (denominator + DARK) for part in scaled]
        return _terms(chromaticity, denominator / (denominator + _DIM * brightness))

    return bands.means(terms)


@kernel()
def _colours(
    optics: Optics, bands: Bands, terms: list[Array], to_duty: Array
) -> tuple[Array, Division]:
    """The fields' (2, 3, rows, columns) colours, with a strongest duty of 1, and the `Division`."""
    (height, width), count = optics.spread.shape, len(terms[0])
    middles = (2 * jnp.arange(count) + 1) * height // (2 * count)
    line = _fit(terms, optics.spread.at(middles, jnp.arange(width)))
    line = line._replace(direction=order_alike(line.direction, line.deviation))
    colours, reach = _ends(line, product(to_duty, jnp.asarray(_UV_TO_RGB)))
    strongest = colours.max(axis=1)
    # Colours mix along a line in u'v' in proportion to their denominators.
    ahead, behind = reach + 1e-4
    first = jnp.stack([*line.direction, behind - dot(line.centre, line.direction)]) / (
        ahead + behind
    )
    return colours / strongest[:, None], Division(
        _duty_to_uv(optics), bands.at_columns(first), bands.at_columns(strongest)
    )


@kernel()
def _peaks(bands: Bands, division: Division) -> list[Array]:
    """The (bands, width) most that any pixel asks of each field's strongest LED."""

    def amounts(duty: list[Array]) -> list[Array]:
        scaled = [dot(row, duty) for row in division.to_uv]
        first = jnp.clip(dot(division.first, scaled), 0, scaled[2])
        return [first, scaled[2] - first]

    peaks = bands.reduced(jnp.maximum, amounts)
    return [peak * duty for peak, duty in zip(peaks, division.strongest, strict=True)]


@kernel()
def _led_codes(optics: Optics, colours: Array, peaks: list[Array]) -> Array:
    return primary_codes(optics, colours * sufficient_levels(optics.spread, peaks)[:, None])


def _duty_to_uv(optics: Optics) -> Array:
    """(3, 3) from duty to u' and v' from D65, and 1, each times their denominator."""
    to_uv = product(jnp.asarray(_XYZ_TO_UV), duty_to_xyz(optics))
    return to_uv.at[:2].add(-_WHITE[:, 0] * to_uv[2:])


def regress(chromaticity: Array, weight: Array, spread: Spread) -> Line:
    """Eq. 8 for (2, height, width) chromaticities with (height, width) weights."""
    return _fit(_terms(chromaticity, weight), spread)


def _terms(chromaticity: Planes, weight: Array) -> list[Array]:
    u, v = chromaticity
    return [weight, *(weight * term for term in (u, v, u * u, u * v, v * v))]


def _fit(terms: list[Array], spread: Spread) -> Line:
    """Where v' varies more than u', the two change places, so that a line may be vertical."""
    moments = jnp.stack([segment_mean(term, spread.grid) for term in terms])
    # A black segment has no colour, and takes that of the segments which its LED lights.
    lit = jnp.stack([spread.adjoint(term) for term in terms])
    moments += 1e-4 * lit / (spread.adjoint(jnp.ones(spread.shape)) + DARK)
    u, v, uu, uv, vv = moments[1:] / (moments[0] + 1e-20)
    uu, uv, vv = uu - u * u, uv - u * v, vv - v * v
    direction = jnp.where(
        uu >= vv, jnp.stack([jnp.maximum(uu, 1e-12), uv]), jnp.stack([uv, jnp.maximum(vv, 1e-12)])
    )
    du, dv = direction = direction / jnp.hypot(*direction)
    variance = du * du * uu + 2 * du * dv * uv + dv * dv * vv
    return Line(jnp.stack([u, v]), direction, jnp.sqrt(jnp.maximum(variance, 0)))


def order_alike(direction: Array, deviation: Array) -> Array:
    """Turn (2, rows, columns) directions round until similar colours share a field.

    All start along the picture's main direction. Each segment's choice, a number from -1 to 1,
    then moves toward what its neighbours' choices imply, the more colourful counting for more.
    Keeping the choices soft until the end lets a whole patch turn round.
    """
    # Doubling an angle makes a line's two directions the same, so that lines can be averaged.
    du, dv = direction
    angle = jnp.arctan2((deviation * 2 * du * dv).sum(), (deviation * (du**2 - dv**2)).sum()) / 2
    main = _facing(jnp.stack([jnp.cos(angle), jnp.sin(angle)]), jnp.array(_WARM))
    weight = deviation + _LEAST_REACH
    total = _around(weight[None])[0]

    def follow(_: Array, choice: Array) -> Array:
        return jnp.tanh(_CONVICTION * dot(direction, _around(direction * choice * weight)) / total)

    choice = jax.lax.fori_loop(0, _ORDERING_SWEEPS, follow, 0.1 * dot(direction, main))
    return jnp.where(choice < 0, -direction, direction)


def _around(planes: Array) -> Array:
    """The sum of (n, rows, columns) values over each segment and its eight neighbours."""
    wide = jnp.pad(planes, ((0, 0), (1, 1), (1, 1)))
    tall = wide[:, :-2] + wide[:, 1:-1] + wide[:, 2:]
    return tall[..., :-2] + tall[..., 1:-1] + tall[..., 2:]


def _facing(direction: Array, guide: Array) -> Array:
    return jnp.where(dot(direction, guide) < 0, -direction, direction)


def _ends(line: Line, uv_to_duty: Array) -> tuple[Array, Array]:
    """Each field's (2, 3, rows, columns) duty for a denominator of 1, and its (2, rows, columns)
    distance from the centre, which stops at the edge of the LEDs' gamut.
    """
    centre = jnp.maximum(
        mix(uv_to_duty, jnp.stack([*(line.centre + _WHITE), jnp.ones_like(line.deviation)])), 0
    )
    slope = mix(uv_to_duty[:, :2], jnp.stack([line.direction, -line.direction]))
    room = (centre / jnp.maximum(-slope, DARK)).min(axis=1)
    reach = jnp.minimum(jnp.maximum(_DEVIATIONS * line.deviation, _LEAST_REACH), room)
    return centre + reach[:, None] * slope, reach
