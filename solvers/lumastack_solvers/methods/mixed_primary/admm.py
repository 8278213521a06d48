"""`mixed-primary-admm`: Huang et al. 2017's perceptual optimiser for stills (Eq. 8)."""

from typing import Literal

import jax
import jax.numpy as jnp
from jax import Array
from pydantic import Field

from lumastack_formats.display import Display
from lumastack_solvers.colour.srgb import RGB_TO_XYZ
from lumastack_solvers.methods.method import Drive, Options
from lumastack_solvers.methods.mixed_primary.alternating import (
    Factors,
    Model,
    Terms,
    begin,
    iterate,
    quantise,
    shown,
)
from lumastack_solvers.methods.mixed_primary.opponent import (
    CIELAB,
    IPT,
    OpponentSpace,
    gauss_newton,
)
from lumastack_solvers.methods.shared.filterless import FilterlessMethod
from lumastack_solvers.xla.planes import stack

# Each space with its ρ, from section 4.
_SPACES = {"lab": (CIELAB, 1.5e5), "ipt": (IPT, 25.0)}


class AdmmOptions(Options):
    iterations: int | None = Field(default=None, ge=1, le=1000)
    """ADMM iterations: 5 at `realtime` and 24 at `best` unless given."""
    newton_steps: int = Field(default=5, ge=1, le=100)
    """Gauss-Newton steps on the colour error in each iteration."""
    sweeps: int = Field(default=20, ge=1, le=1000)
    """Sweeps of alternating least squares in each iteration."""
    space: Literal["lab", "ipt"] = "lab"
    """The perceptual space in which the error is squared: CIELAB or IPT."""
    similarity: float = Field(default=1.0, ge=0, le=1000)
    """Weight that draws the two panel images together; 1 is the paper's, and 0 turns it off."""
    power: float = Field(default=0.0, ge=0, le=1000)
    """Weight against LED power, by rewarding an open panel; 1 is the paper's, 0 turns it off."""

    @property
    def chosen_iterations(self) -> int:
        return self.iterations or {"realtime": 5, "best": 24}[self.quality]


class MixedPrimaryAdmm(FilterlessMethod[AdmmOptions]):
    name = "mixed-primary-admm"
    summary = "Two fields optimised in CIELAB or IPT by ADMM: the published method for stills."
    citation = "Huang, Pająk, Kim, Kautz and Luebke 2017, ACM Trans. Graph. 36(4), Eq. 8"
    options_model = AdmmOptions
    free_field_order = True

    def __init__(self, display: Display, options: AdmmOptions) -> None:
        super().__init__(display, options)
        self._model = Model.of(display, RGB_TO_XYZ)
        self._factors: Factors | None = None

    def solve(self, picture: Array) -> Drive:
        options = self.options
        given = (
            self._model,
            picture,
            Terms.of(options.brightness, options.similarity, options.power),
        )
        counts = options.chosen_iterations, options.newton_steps, options.sweeps
        self._factors, panel, backlight = _solve(
            begin(self._factors, *given), *given, *_SPACES[options.space], *counts
        )
        return Drive(panel, backlight)


@jax.jit
def _solve(
    factors: Factors,
    model: Model,
    picture: Array,
    terms: Terms,
    space: OpponentSpace,
    rho: Array,
    iterations: Array,
    newton_steps: Array,
    sweeps: Array,
) -> tuple[Factors, Array, Array]:
    """Eq. 8, whose T is `split` and whose U is `dual`; both are (3, ...) CIE XYZ."""
    target = stack(model.target(picture))
    wanted, _ = space.compress(target)
    State = tuple[Factors, Array, Array, Array, Array]

    def iteration(_: Array, state: State) -> State:
        factors, light, split, dual, _ = state
        anchor = light - dual
        split = jax.lax.fori_loop(
            0, newton_steps, lambda _, xyz: gauss_newton(space, xyz, wanted, anchor, rho), split
        )
        # ρ |target - light|² + ρ / 2 |split + dual - light|² = 1.5 ρ |aim - light|² + constant
        aim = (2 * target + split + dual) / 3
        factors = iterate(factors, model, aim, terms, sweeps)
        light = stack(shown(factors, model, terms))
        return factors, light, split, dual + split - light, aim

    start = factors, stack(shown(factors, model, terms)), target, jnp.zeros_like(target), target
    factors, *_, aim = jax.lax.fori_loop(0, iterations, iteration, start)
    return factors, *quantise(factors, model, aim, terms)
