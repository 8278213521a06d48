"""What `mixed-primary` minimises, and the panel that minimises it for a given backlight.

One field m carries most of the picture, and the others a correct its colour. With backlight B_f,
transmittance t_f, luminance Y_f and |v|² = v W v in the target's metric, a pixel has the cost

    q = |sum_f t_f B_f - target|²                         colour error, in ΔE00 squared
      + similarity * |B_m|² * sum_a (t_a - RATIO t_m)²    keeps noise and seams out of each field
      + breakup * sum_a |t_a B_a|²                        keeps detail in one field
      + flicker * |white * sum_f t_f Y_f e^(2πi f/F)|²    evens the luminance over the fields

Similarity counts most where the picture is smooth, and break-up where it is not. The LEDs
minimise the mean of sqrt(q), so that it is mean ΔE00 that falls and not its square.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from lumastack_solvers.colour.local_metric import SOFTNESS as SOFTNESS
from lumastack_solvers.colour.local_metric import (
    Metric,
    guarded_metric,
    soft_error_slope,
    squared_error,
)
from lumastack_solvers.colour.srgb import RGB_TO_XYZ
from lumastack_solvers.methods.shared.field_colours import main_field as main_field
from lumastack_solvers.methods.shared.panel_rounding import best_codes
from lumastack_solvers.model.box import Matrix, solve_box
from lumastack_solvers.model.optics import Optics
from lumastack_solvers.xla.approximate import inverse_root
from lumastack_solvers.xla.planes import Planes, dot, stack

RATIO = 0.8
"""Below 1, so that a correcting field has room to open further than usual."""
_HIGHLIGHT = 40.0
_ROUGH_SIMILARITY = 0.005  # what is left of the similarity term among edges
_SEAM_SIMILARITY = 7.5  # what is added to it where two fields' colours meet
_SEAM_SINE_SQUARED = 0.1
_FINE_PANEL_BITS = 8  # with fewer, rounding the panel is part of the search
_LUMINANCE = RGB_TO_XYZ[1].tolist()


class Weights(NamedTuple):
    similarity: float
    breakup: float
    flicker: float
    power: float
    """ΔE00 for each unit of power."""
    change: float
    """ΔE00 for each unit of power by which the LEDs differ from the last frame's."""


class Pixels(NamedTuple):
    """What the cost needs to know of the target, at some pixels."""

    light: Planes
    metric: Metric
    smoothness: Array

    @classmethod
    def of(cls, light: Planes, smoothness: Array) -> "Pixels":
        return cls(light, guarded_metric(light), smoothness)


def best_panel(
    backlight: Sequence[Planes], pixels: Pixels, weights: Weights, optics: Optics
) -> list[Array]:
    """Each field's codes."""
    gram, pull = _normal_equations(backlight, pixels, weights)
    opening = solve_box(gram, pull, optics.leakage)
    if optics.panel_bits < _FINE_PANEL_BITS:
        return best_codes(gram, pull, opening, optics, main_field(len(backlight)))
    return [optics.panel_codes(field) for field in opening]


def best_transmittance(
    backlight: Sequence[Planes], pixels: Pixels, weights: Weights, optics: Optics
) -> list[Array]:
    """Each field's transmittance with the least q; a fine panel counts as continuous."""
    if optics.panel_bits < _FINE_PANEL_BITS:
        return [*map(optics.transmittance, best_panel(backlight, pixels, weights, optics))]
    return solve_box(*_normal_equations(backlight, pixels, weights), optics.leakage)


def backlight_gradient(
    backlight: Array, opening: Planes, pixels: Pixels, weights: Weights
) -> Array:
    """The cost's gradient for a (fields, 3, h, w) backlight, whose best panel is `opening`.

    The panel is at a minimum, so its own response to the backlight adds nothing.
    """
    fields, main = range(len(backlight)), main_field(len(backlight))
    similarity, breakup, flicker = _local(weights, pixels)
    residual = [dot(opening, backlight[:, c]) - pixels.light[c] for c in range(3)]
    # The similarity and break-up terms together are sum_f shrink_f |B_f|².
    shrink = [breakup * opening[f] ** 2 for f in fields]
    shrink[main] = similarity * sum(
        (opening[a] - RATIO * opening[main]) ** 2 for a in fields if a != main
    )
    luminance = [opening[f] * dot(_LUMINANCE, backlight[f]) for f in fields]
    swing = [flicker * dot(row, luminance) for row in _phases(len(fields))]
    cost = squared_error(residual, pixels.metric) + dot(swing, luminance)
    cost += dot(shrink, [squared_error(field, pixels.metric) for field in backlight])
    slope = soft_error_slope(cost)

    opening_of, shrink_of, swing_of = (stack(part)[:, None] for part in (opening, shrink, swing))
    pull = [opening_of * residual[c] + shrink_of * backlight[:, c, None] for c in range(3)]
    evening = opening_of * swing_of * jnp.array(_LUMINANCE)[:, None, None]
    return slope * (dot([stack(row) for row in pixels.metric], pull) + evening)


class Highlights(NamedTuple):
    """A cost on light too dim for a cell's brightest pixel.

    Without it, a star or a subtitle that fell between the samples would stay unlit.
    """

    peaks: Array
    weight: Array

    @classmethod
    def of(cls, cell_peaks: Array) -> "Highlights":
        level = jnp.maximum(jnp.maximum(cell_peaks[0], cell_peaks[1]), cell_peaks[2]) + 0.01
        return cls(cell_peaks, _HIGHLIGHT * inverse_root(level, 3) ** 4)

    def gradient(self, backlight: Array) -> Array:
        """(3, h, w), the same for every field."""
        light = sum(jnp.maximum(field, 0) for field in backlight)
        return self.weight * jnp.minimum(light - self.peaks, 0)


def _normal_equations(
    backlight: Sequence[Planes], pixels: Pixels, weights: Weights
) -> tuple[Matrix, list[Array]]:
    """q as t gram t - 2 pull t and a constant."""
    fields, main = range(len(backlight)), main_field(len(backlight))
    similarity, breakup, flicker = _local(weights, pixels)
    weighted = [[dot(row, field) for row in pixels.metric] for field in backlight]
    inner = {(f, g): dot(weighted[f], backlight[g]) for f in fields for g in fields[f:]}
    luminance, phases = [dot(_LUMINANCE, field) for field in backlight], _phases(len(fields))
    gram = {
        (f, g): entry + flicker * luminance[f] * (phases[f][g] * luminance[g])
        for (f, g), entry in inner.items()
    }
    for other in (f for f in fields if f != main):
        pair = min(main, other), max(main, other)
        # Between nearly equal colours, the faintest noise would swing a pixel from field to field.
        cosine_squared = inner[pair] ** 2 / (inner[main, main] * inner[other, other] + 1e-20)
        alike = jnp.maximum(1 - (1 - cosine_squared) * (1 / _SEAM_SINE_SQUARED), 0)
        seam = weights.similarity * _SEAM_SIMILARITY * pixels.smoothness * alike
        tie = inner[main, main] * (similarity + seam)
        gram[main, main] += RATIO**2 * tie
        gram[pair] -= RATIO * tie
        gram[other, other] += tie + breakup * inner[other, other]
    matrix = [[gram[min(f, g), max(f, g)] for g in fields] for f in fields]
    return matrix, [dot(field, pixels.light) for field in weighted]


def _local(weights: Weights, pixels: Pixels) -> tuple[Array, Array, Array]:
    """The similarity, break-up and flicker weights at each pixel."""
    metric = pixels.metric
    white = metric[0][0] + metric[1][1] + metric[2][2]
    white += 2 * (metric[0][1] + metric[0][2] + metric[1][2])
    return (
        weights.similarity * (_ROUGH_SIMILARITY + pixels.smoothness),
        weights.breakup * (1 - pixels.smoothness),
        weights.flicker * white,
    )


def _phases(fields: int) -> list[list[float]]:
    """The quadratic form of the luminance that swings at the frame rate; one field has none."""
    turn = 2 * math.pi / fields
    return [[(fields > 1) * math.cos(turn * (f - g)) for g in range(fields)] for f in range(fields)]
