"""What `mixed-primary` minimises, and the panel that minimises it for a given backlight.

With backlight B_f, transmittance t_f, luminance Y_f and |v|² = v W v in the target's
`visible_metric`, a pixel has the cost

    q = |sum_f t_f B_f - target|²             the error
      + evenness * 2 F * var_f(t_f Y_f)       evens the luminance over the F fields
      + breakup * sum_a |t_a B_a|²            keeps detail in the main field, out of the others a

Evenness has two parts. That against flicker is the same at every level, since a swing at the field
rate shows only in bright areas. That against noise and seams in the single fields follows
lightness, and counts where the picture is smooth. Break-up counts where it is not. The LEDs
minimise the mean `visible_error` of q, in which flat areas have more weight.
"""

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from lumastack_solvers.colour.local_metric import Metric, squared_error
from lumastack_solvers.colour.srgb import LUMINANCE
from lumastack_solvers.colour.visibility import SOFTNESS as SOFTNESS
from lumastack_solvers.colour.visibility import (
    impurity,
    luminance_weight,
    swing_form,
    visible_error_slope,
    visible_metric,
)
from lumastack_solvers.methods.shared.field_colours import main_field as main_field
from lumastack_solvers.methods.shared.panel_rounding import best_codes
from lumastack_solvers.model.box import Matrix, solve_box
from lumastack_solvers.model.optics import Optics
from lumastack_solvers.xla.approximate import inverse_root
from lumastack_solvers.xla.planes import Planes, dot, stack, stored

RATIO = 1.0
"""The luminance that evenness asks of the other fields, as a share of the main field's."""
_HIGHLIGHT = 1000.0
_ROUGH_SIMILARITY = 0.05  # what is left of the similarity term among edges
_SEAM_SIMILARITY = 25.0  # what is added to it where two fields' colours meet
_SEAM_SINE_SQUARED = 0.05
_FINE_PANEL_BITS = 8  # with fewer, rounding the panel is part of the search


class Weights(NamedTuple):
    similarity: float
    breakup: float
    flicker: float
    power: float
    """Error for each unit of power."""
    change: float
    """Error for each unit of power by which the LEDs differ from the last frame's."""


class Pixels(NamedTuple):
    """What the cost needs to know of the target, at some pixels."""

    light: Planes
    metric: Metric
    smoothness: Array
    impurity: Array | float = 1.0
    luminance_weight: Array | float = 1.0
    area_weight: Array | float = 1.0
    """How much each pixel counts in the search for the LEDs."""

    @classmethod
    def of(cls, light: Planes, smoothness: Array) -> "Pixels":
        return cls(
            light, visible_metric(light), smoothness, impurity(light), luminance_weight(light)
        )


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
    evenness, _, breakup = _local(weights, pixels)
    residual = [dot(opening, backlight[:, c]) - pixels.light[c] for c in range(3)]
    shrink = [(f != main) * breakup * opening[f] ** 2 for f in fields]
    luminance = [opening[f] * dot(LUMINANCE, backlight[f]) for f in fields]
    swing = [evenness * dot(row, luminance) for row in _swing_form(len(fields))]
    cost = squared_error(residual, pixels.metric) + dot(swing, luminance)
    cost += sum(shrink[f] * squared_error(backlight[f], pixels.metric) for f in fields if f != main)
    slope = stored(pixels.area_weight * visible_error_slope(cost))

    opening_of, shrink_of, swing_of = (stack(part)[:, None] for part in (opening, shrink, swing))
    pull = [opening_of * residual[c] + shrink_of * backlight[:, c, None] for c in range(3)]
    evening = opening_of * swing_of * jnp.array(LUMINANCE)[:, None, None]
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
    evenness, seam, breakup = _local(weights, pixels)
    weighted = [[dot(row, field) for row in pixels.metric] for field in backlight]
    gram = {(f, g): dot(weighted[f], backlight[g]) for f in fields for g in fields[f:]}
    for other in (f for f in fields if f != main):
        # Between nearly equal colours, the faintest noise would swing a pixel from field to field.
        shared = gram[min(main, other), max(main, other)]
        sine_squared = 1 - shared**2 / (gram[main, main] * gram[other, other] + 1e-20)
        evenness += seam * jnp.maximum(1 - sine_squared * (1 / _SEAM_SINE_SQUARED), 0)
        gram[other, other] *= 1 + breakup
    luminance, form = [dot(LUMINANCE, field) for field in backlight], _swing_form(len(fields))
    for f, g in gram:
        gram[f, g] += evenness * (form[f][g] * luminance[f] * luminance[g])
    matrix = [[gram[min(f, g), max(f, g)] for g in fields] for f in fields]
    return matrix, [dot(field, pixels.light) for field in weighted]


def _local(weights: Weights, pixels: Pixels) -> tuple[Array, Array, Array]:
    """At each pixel the weight of evenness, what a seam adds to it, and the weight of break-up."""
    scale, smoothness = pixels.impurity, pixels.smoothness
    similarity = weights.similarity * pixels.luminance_weight * scale
    return (
        weights.flicker * scale + similarity * (_ROUGH_SIMILARITY + smoothness),
        # On a pure colour this would draw the other field's light away from a white neighbour.
        similarity * _SEAM_SIMILARITY * smoothness * scale,
        weights.breakup * (1 - smoothness),
    )


def _swing_form(fields: int) -> list[list[float]]:
    share = [RATIO if f == main_field(fields) else 1 for f in range(fields)]
    return [
        [entry * share[f] * share[g] for g, entry in enumerate(row)]
        for f, row in enumerate(swing_form(fields))
    ]
