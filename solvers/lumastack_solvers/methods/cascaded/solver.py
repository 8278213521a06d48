"""`cascaded`: spatial superresolution that keeps the local mean of the light."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from lumastack_formats.display import Display
from lumastack_formats.display.stack import Stack
from lumastack_solvers.colour.error_scale import ErrorScale
from lumastack_solvers.methods.cascaded.balance import balance
from lumastack_solvers.methods.cascaded.family import RankMethod, RankOptions
from lumastack_solvers.methods.cascaded.problem import Factors, Problem, darkest_step
from lumastack_solvers.methods.cascaded.rank_one import solve_rank_one
from lumastack_solvers.methods.cascaded.start import even_start, warm_start
from lumastack_solvers.methods.method import Drive
from lumastack_solvers.model.optics import Optics
from lumastack_solvers.xla.kernel import kernel


class Cascaded(RankMethod[RankOptions]):
    name = "cascaded"
    summary = "Stacked, offset panels show several times the pixels that each one has."
    citation = "Heide et al. 2014, Cascaded Displays, sections 3.2 and 3.4"
    rehearsals = ({"quality": "realtime", "sweeps": None}, {"sweeps": 1})

    def __init__(self, display: Display, options: RankOptions) -> None:
        super().__init__(display, options)
        self._last: Factors = []

    def solve(self, picture: Array) -> Drive:
        options, panel = self.options, self.display.panel
        ideal_pair = panel.layers == 2 and panel.stack == Stack(aperture=panel.stack.aperture)
        if ideal_pair and (options.fields, options.quality, options.sweeps) == (
            1,
            "realtime",
            None,
        ):
            return Drive(
                solve_rank_one(self.optics, picture, options.brightness), self.leds(picture, 1)
            )
        if not self._last or self._last[0].shape != self.shape:
            self._last = [jax.device_put(np.zeros(self.shape, np.float32))] * panel.layers
        brightness, sweeps = jax.device_put((options.brightness, self._sweeps()))
        problem = self.problem(picture, self.rank)
        self._last = _factorize(problem, self._last, self.optics, self.scale, brightness, sweeps)
        return self.show(self._last, picture)

    def _sweeps(self) -> int:
        """One field has few choices, and as many as a pixel has cells have room to spare."""
        cells = self.display.panel.scale**2
        best = 30 if self.rank == 1 else min(max(75 * cells**2 // self.rank**2, 40), 300)
        return self.options.sweeps or (best if self.options.quality == "best" else 6)


@kernel()
def _factorize(
    problem: Problem,
    last: Factors,
    optics: Optics,
    scale: ErrorScale,
    brightness: Array,
    sweeps: Array,
) -> Factors:
    """Demands, which may exceed 1. A few more sweeps round them to the panel's codes."""

    def allow(transmittance: Array) -> Array:
        return jnp.clip(transmittance, optics.leakage, 1)

    def nearest_code(transmittance: Array) -> Array:
        return optics.transmittance(optics.panel_codes(transmittance))

    dark = darkest_step(scale, brightness)
    cold = [allow(factor) for factor in even_start(problem, last[0].shape, len(last))]
    start = warm_start(problem, last, cold, dark)
    demands = balance(problem, start, sweeps, 2 - 0.6 / (1 + sweeps / 40), dark, allow)
    return balance(problem, demands, jnp.minimum(1 + sweeps // 20, 3), 1, dark, nearest_code)
