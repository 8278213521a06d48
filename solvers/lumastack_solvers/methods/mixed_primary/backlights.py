"""The forms of a display's spread that the search and the full pass work with."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from lumastack_formats.display import Display
from lumastack_solvers.model.optics import Optics
from lumastack_solvers.model.spreads.placed import PlacedSpread
from lumastack_solvers.model.spreads.placed_spline import PlacedSpline
from lumastack_solvers.model.spreads.spline import SplineSpread

_SPLINE_TOLERANCE = 6e-4  # a sixth of a code of 8-bit LEDs
# For each quality: the least term of a measured kernel in the search and in the full pass, and the
# spline's tolerance. The panel makes up for most of what the search misjudges.
_TOLERANCES = {"best": (2e-3, 0.0, _SPLINE_TOLERANCE), "realtime": (2e-2, 2e-3, 4e-3)}
_LEAST_LIGHT = 0.05


class Backlights(NamedTuple):
    search: Optics
    """With a spread that may be a cheaper likeness of the display's."""
    spline: SplineSpread | PlacedSpline
    full_light: Array | None
    """(rows, columns) light around each LED with all of them full, unless it is 1 by design."""

    @staticmethod
    @lru_cache(maxsize=8)
    def of(display: Display, quality: str) -> "Backlights":
        optics = Optics.of(display)
        if not isinstance(spread := optics.spread, PlacedSpread):
            return Backlights(optics, SplineSpread.of(display, _SPLINE_TOLERANCE), None)
        in_search, in_pass, of_spline = _TOLERANCES[quality]
        search = replace(optics, spread=spread.truncated(in_search))
        spline = PlacedSpline.of(spread.truncated(in_pass), of_spline)
        return Backlights(search, spline, _full_light(spread))


@jax.jit
def _full_light(spread: PlacedSpread) -> Array:
    light = spread.diffuse(jnp.ones(spread.grid))
    weighted, total = spread.adjoint(jnp.stack([light, jnp.ones_like(light)]))
    return jnp.maximum(weighted / jnp.maximum(total, 1e-12), _LEAST_LIGHT)
