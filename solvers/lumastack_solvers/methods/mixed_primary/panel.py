"""The one pass over every pixel, against the light that the rounded LEDs really give."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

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


class Previous(NamedTuple):
    """What a slow panel showed before this frame."""

    panel: Array
    """Codes, with the shape of `Layers`."""
    known: bool
    """If not, the frame is solved as a still, and by the same kernel."""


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
        # Compared as codes, so that a still picture gets exactly those of a still.
        differs = previous.known & (last != here.panel_codes(opening[-1]))
        surplus = jnp.where(differs, here.transmittance(last) - opening[-1], 0)
        codes += map(here.panel_codes, response.overdriven(opening, surplus, here.leakage))
    return pack(codes)
