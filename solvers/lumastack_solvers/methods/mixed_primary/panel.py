"""The one pass over every pixel, against the light that the rounded LEDs really give."""

import math
from dataclasses import replace
from functools import partial, reduce
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from lumastack_formats.display.panel import Panel
from lumastack_solvers.colour.srgb import target_light
from lumastack_solvers.methods.mixed_primary.objective import (
    Pixels,
    Weights,
    best_panel,
    best_transmittance,
)
from lumastack_solvers.methods.mixed_primary.response import Response
from lumastack_solvers.model.optics import Optics, mix
from lumastack_solvers.model.spreads.placed_spline import PlacedSpline
from lumastack_solvers.model.spreads.spline import SplineSpread
from lumastack_solvers.xla.kernel import kernel
from lumastack_solvers.xla.packing import pack, unpack_grey

Spline = SplineSpread | PlacedSpline

_CURVE_DEGREE = 6
_CURVE_TOLERANCE = 2e-3  # as a share of the light, of which overdrive passes on half at most
_DARK = 1e-3  # the light below which that share no longer shrinks


class Previous(NamedTuple):
    """What a slow panel showed before this frame."""

    panel: Array
    """Codes, with the shape of `Layers`."""
    known: bool
    """If not, the frame is solved as a still, and by the same kernel."""
    curve: Array | None
    """The `fitted_curve`."""

    def transmittance(self, codes: Array, optics: Optics) -> Array:
        if self.curve is None:
            return optics.transmittance(codes)
        root = jnp.sqrt(codes.astype(jnp.float32) * (1 / (2**optics.panel_bits - 1)))
        opening: Array = reduce(lambda total, term: total * root + term, list(self.curve))
        return optics.leakage + (1 - optics.leakage) * opening


def fitted_curve(panel: Panel) -> Array | None:
    """The panel's opening as a polynomial in the signal's square root, if one is close enough.

    The exact power would add an eighth to the time of the pass.
    """
    roots, opening = np.sqrt(np.linspace(0, 1, panel.max_code + 1)), panel.levels() ** panel.gamma
    basis = np.vander(roots, _CURVE_DEGREE + 1) / (opening[:, None] + _DARK)
    wanted = opening / (opening + _DARK)
    fitted = np.linalg.lstsq(basis, wanted)[0].astype(np.float32)
    is_close = np.abs(basis @ fitted - wanted).max() <= _CURVE_TOLERANCE
    return jnp.asarray(fitted) if is_close else None


def solve_panel(
    optics: Optics,
    picture: Array,
    brightness: float,
    weights: Weights,
    spline: Spline,
    led_codes: Array,
    smoothness: Array,
    previous: Previous | None,
) -> Array:
    """(fields, 1, height, width, 1) codes. `smoothness` is that of the `Survey`."""
    fields, bits = len(led_codes), optics.panel_bits
    # As many as fill a word. With more fields the metric is a small part of the work.
    rows = math.gcd(1 if fields > 2 else 4 if bits <= 8 else 2, spline.taps.shape[1])
    packed = _packed_panel(
        optics, picture, brightness, weights, spline, led_codes, smoothness, previous, rows
    )
    return unpack_grey(packed, fields, bits, len(picture), rows)


@kernel("rows")
def _packed_panel(
    optics: Optics,
    picture: Array,
    brightness: float,
    weights: Weights,
    spline: Spline,
    led_codes: Array,
    smoothness: Array,
    previous: Previous | None,
    rows: int,
) -> list[Array]:
    """It takes `rows` rows at a time. They share the metric, which is half of a pixel's work."""

    def part(image: Array, row: int) -> Array:
        bands = spline.banded(image)
        return bands.reshape(len(bands), -1, rows, *bands.shape[2:])[:, :, row]

    colours = mix(optics.led_light / brightness, optics.led_drive(led_codes))
    controls = [spline.controls(field) for field in colours]  # apart, they run side by side
    lights = [target_light(part(picture, row)) for row in range(rows)]
    mean = [sum(planes[1:], planes[0]) * (1 / rows) for planes in zip(*lights, strict=True)]
    shared = Pixels.of(mean, spline.every(rows, 0).banded_interpolate(smoothness))
    codes = []
    for row, light in enumerate(lights):
        along, pixels = spline.every(rows, row), shared._replace(light=light)
        backlight = [[along.light(plane) for plane in field] for field in controls]
        here = replace(optics, leakage=part(optics.leakage, row)) if optics.leakage.ndim else optics
        if optics.slow_panel is None or previous is None:
            codes += best_panel(backlight, pixels, weights, here)
            continue
        response = Response.of(optics.slow_panel, partial(part, row=row))
        opening = best_transmittance(response.effective(backlight), pixels, weights, here)
        last = part(previous.panel[-1, 0, :, :, 0], row)
        surplus = jnp.where(previous.known, previous.transmittance(last, here) - opening[-1], 0)
        if len(opening) % 2:
            # The last field then goes against its own rounding, and would alternate for ever.
            surplus = jnp.where(last == here.panel_codes(opening[-1]), 0, surplus)
        codes += map(here.panel_codes, response.overdriven(opening, surplus, here.leakage))
    return pack(codes)
