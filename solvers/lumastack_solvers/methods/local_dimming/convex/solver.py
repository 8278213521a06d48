"""`dimming-convex`: pose the convex problem on a reduced picture, and solve it to its optimum."""

import math
from typing import Literal

import jax
import jax.numpy as jnp
from jax import Array
from pydantic import Field

from lumastack_formats.errors import InputError
from lumastack_solvers.methods.local_dimming.convex.interior_point import minimise
from lumastack_solvers.methods.local_dimming.convex.problem import Costs, Errors, Reduction, pose
from lumastack_solvers.methods.local_dimming.family import CompensationOptions, DimmingMethod
from lumastack_solvers.methods.method import Drive
from lumastack_solvers.model.spreads.spread import Spread

_DEFAULT_PIXELS = 1920 * 1080
_DEFAULT_BLOCKS = 480 * 270
MOST_TERMS = 3 * _DEFAULT_PIXELS  # bounds the work space


class ConvexOptions(CompensationOptions):
    power: float = Field(default=0.02, ge=0, le=1000)
    """Weight against LED power: the mean error given up to save a unit of it; 0 turns it off."""
    norm: Literal["l1", "l2"] = "l2"
    """Minimise the errors' squares, or their sizes, which gives up small highlights sooner."""
    perceptual: bool = True
    """Weight each error by the eye's sensitivity at its target, or else take it in linear light."""
    downscale: int = Field(default=0, ge=0, le=64)
    """Average squares of this side first; 0 takes the least that leaves 1080p or less."""
    block: int = Field(default=0, ge=0, le=64)
    """Then take the backlight as even over squares of this side; 0 leaves 480 × 270 or fewer."""
    subpixels: Literal["all", "min-max"] = "min-max"
    """Count all three, or only the darkest for leakage and the brightest for clipping."""
    subset: bool = False
    """Solve on the distorted pixels only, adding to them until no new one is distorted."""


class Convex(DimmingMethod[ConvexOptions]):
    name = "dimming-convex"
    summary = "Local dimming as a convex problem in linear light, solved to its optimum."
    citation = "Shu, Wu and Forchhammer 2013; Burini 2013, PhD thesis, Eq. 2.36 to 2.45"
    options_model = ConvexOptions

    def solve(self, picture: Array) -> Drive:
        picture = self.for_panel(picture)
        drive, solved_share = self.optimum(picture)
        shown = self.show(picture, drive)
        return shown._replace(report={"subset": solved_share}) if self.options.subset else shown

    def optimum(self, picture: Array) -> tuple[Array, Array]:
        """The (rows, columns) drive before rounding, and the share of terms it was solved on."""
        options, shape = self.options, self.display.picture_shape
        downscale = options.downscale or _side(math.prod(shape), _DEFAULT_PIXELS)
        block = options.block or _side(math.prod(shape) / downscale**2, _DEFAULT_BLOCKS)
        reduction = Reduction(downscale, block, options.subpixels)
        terms = reduction.terms(shape)
        if terms > MOST_TERMS:
            raise InputError(
                f"downscale={downscale} leaves {terms:,} errors to minimise, and {self.name} "
                f"takes up to {MOST_TERMS:,}: raise downscale"
            )
        spread, errors = pose(
            picture, self.optics, self.scale, options.brightness, options.perceptual, reduction
        )
        costs = Costs(options.norm == "l2", options.power * terms, self.optics.power_cap or 1.0)
        found: tuple[Array, Array] = _solve(spread, errors, costs, options.subset)
        return found


def _side(pixels: float, squares: int) -> int:
    """The least with which this many squares hold these pixels."""
    return math.ceil(math.sqrt(pixels / squares))


@jax.jit
def _solve(spread: Spread, errors: Errors, costs: Costs, subset: Array) -> tuple[Array, Array]:
    """Once no term outside the subset has an error, the subset's optimum is that of all."""

    def distorted(drive: Array) -> Array:
        return errors.at(spread.diffuse(drive)) > 0

    def solve_and_grow(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        kept = state[1]
        drive = minimise(spread, errors.only(kept), costs)
        grown = kept | distorted(drive)
        return drive, grown, (grown != kept).any()

    # The first subset is what the mean of the brightest subpixels in each LED's light distorts.
    needed = (errors.clip_offset / jnp.maximum(errors.clip_slope, 1e-20)).max(axis=0)
    drive = spread.adjoint(needed) / jnp.maximum(spread.adjoint(jnp.ones_like(needed)), 1e-20)
    start = drive, distorted(drive) | ~subset, jnp.array(True)
    drive, kept, _ = jax.lax.while_loop(lambda state: state[2], solve_and_grow, start)
    return drive, kept.mean()
