"""What `general` minimises for the LEDs, on a sample of the pixels.

With q a pixel's squared error under its best panel, and v the variance that rounding that panel
adds, the cost is the mean `visible_error` of q + v, plus terms for highlights and for power. The
panel is at a minimum, so the gradient may hold it fixed, and JAX derives the rest from the model.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from lumastack_solvers.colour.local_metric import Metric, squared_error
from lumastack_solvers.colour.visibility import impurity, visible_error
from lumastack_solvers.methods.shared.panel_rounding import best_codes
from lumastack_solvers.model.box import Matrix, solve_box
from lumastack_solvers.model.inverse import PanelProblem
from lumastack_solvers.model.optics import Optics
from lumastack_solvers.xla.planes import Planes, dot, power, stored

_COARSE_PANEL_BITS = 5  # with no more, the search rounds the panel itself
_SWEEPS = 3
_SOFTNESS = 0.1  # on many displays the error is far below the usual softness
_HIGHLIGHT = 1000.0
_USUAL_ZONE = 25  # samples for each LED, up to which that weight holds


class Weights(NamedTuple):
    power: float
    """Error for each unit of power."""
    change: float
    """Error for each unit of power by which the LEDs differ from the last frame's."""
    evenness: float
    """As in `PanelProblem`."""
    flicker: float

    def problem(
        self,
        optics: Optics,
        light: Planes,
        metric: Metric,
        diffused: Sequence[Planes],
        before: Array | None = None,
    ) -> PanelProblem:
        flicker = stored(self.flicker * impurity(light)) if len(diffused) > 1 else None
        return PanelProblem(optics, light, metric, diffused, before, self.evenness, flicker)


class Samples(NamedTuple):
    optics: Optics
    """From `Optics.at`."""
    light: Array
    """(3, height, width)"""
    metric: Metric
    peaks: Array
    """(3, height, width) light to provide in each sample's cell, so that no star is missed."""
    weight: Array | float = 1.0


def nearest_codes(optics: Optics, gram: Matrix, pull: Planes, low: Array) -> list[Array]:
    """`solve_box` over the transmittances of whole codes, where each makes up for the others."""
    pull = list(pull)
    codes = best_codes(
        gram, pull, [*map(stored, solve_box(gram, pull, low))], optics, len(pull) - 1
    )
    return [optics.transmittance(part) for part in codes]


def colour_gradient(drive: Array, samples: Samples, brightness: float, weights: Weights) -> Array:
    """The gradient of a pixel's mean cost, without power, for a `led_drive`."""
    optics = samples.optics
    planes, to_leds = jax.vjp(lambda drive: optics.diffuse_apart(drive / brightness), drive)
    problem = weights.problem(optics, samples.light, samples.metric, planes)
    is_coarse = optics.panel_bits <= _COARSE_PANEL_BITS
    solve = partial(nearest_codes, optics) if is_coarse else solve_box
    best = problem.improved(problem.start(), 1 if is_coarse else problem.sweeps(_SWEEPS), solve)
    # Where no other field and no cap competes with a highlight, it weighs more in a larger zone.
    zone = samples.light[0].size / drive[0, 0].size / _USUAL_ZONE
    highlight = _HIGHLIGHT * (max(zone, 1) if len(drive) == 1 and optics.power_cap is None else 1)

    def cost(planes: list[list[Array]]) -> Array:
        lit = problem._replace(diffused=planes)
        squared = lit.squared_error(best) + (0 if is_coarse else _rounding_variance(lit, best))
        colour = samples.weight * visible_error(squared, _SOFTNESS)
        return (colour + highlight * _shortfall(lit.open_light(), samples.peaks)).mean()

    gradient: Array = to_leds(jax.grad(cost)(planes))[0]
    return gradient


def _rounding_variance(problem: PanelProblem, planes: Planes) -> Array:
    """(height, width) squared error to expect from steps of one code.

    Under a brighter backlight the panel closes and its steps shrink, so for the same light a step
    grows only as the backlight to the power 1 / gamma. The gradient is scaled to match.
    """
    optics, gamma = problem.optics, problem.optics.gamma
    slopes = [gamma * power(jnp.maximum(plane, 1e-4), 1 - 1 / gamma) for plane in planes]
    steps = [stored(slope / (2**optics.panel_bits - 1)) for slope in slopes]
    errors = [squared_error(column, problem.metric) for column in problem.columns()]
    variance = dot([step**2 / 12 for step in steps], errors)
    held = jax.lax.stop_gradient(variance)
    return held + (variance - held) / gamma


def _shortfall(light: Planes, peaks: Array) -> Array:
    """Half the square of the light that the peaks lack, on a scale of lightness."""
    level = jnp.maximum(jnp.maximum(peaks[0], peaks[1]), jnp.maximum(peaks[2], 0)) + 0.01
    short = [jnp.minimum(given - peak, 0) for given, peak in zip(light, peaks, strict=True)]
    return power(level, -4 / 3) * dot(short, short) / 2
