"""`cascaded-temporal`: layers that are refreshed in turn multiply the frame rate.

Frame n brings new codes to layer n mod L, which then stay for L frames. So the unknowns form one
chain of *patterns*, and a frame is the product of the latest L (Heide et al. 2014, Eq. 5). The
window slides by one frame: its oldest pattern is rounded and fixed, and so there is no seam.
"""

from typing import Literal, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from pydantic import Field

from lumastack_formats.display import Display
from lumastack_formats.layers import STAGGERED
from lumastack_solvers.colour.error_scale import ErrorScale
from lumastack_solvers.methods.cascaded.family import CascadedMethod, is_lit
from lumastack_solvers.methods.cascaded.multiplicative import LEAST_FACTOR
from lumastack_solvers.methods.cascaded.problem import Problem, darkest_step
from lumastack_solvers.methods.cascaded.residue import step_size
from lumastack_solvers.methods.cascaded.start import local_mean
from lumastack_solvers.methods.method import Drive, Options, State
from lumastack_solvers.methods.requirements import RGB_FILTERS, absent
from lumastack_solvers.model.optics import Optics
from lumastack_solvers.xla.planes import power

_SWEEPS = {"realtime": 1, "best": 5}
_FIRST_SWEEPS = 6
_LEAST_START = 1e-3  # behind a closed pixel, no other layer has a gradient


class TemporalOptions(Options):
    lookahead: int = Field(default=3, ge=0, le=32)
    """Later frames that each one is solved with. A live stream is delayed by as many."""
    rule: Literal["residue", "multiplicative"] = "residue"
    """Update the layers by residue steps, or by the paper's Eq. 6 and 7."""


class _Held(NamedTuple):
    picture: Array
    problem: Problem
    lit: Array
    """A black frame is shown with the LEDs off, and asks nothing of the layers."""


class CascadedTemporal(CascadedMethod[TemporalOptions]):
    name = "cascaded-temporal"
    summary = "Stacked panels, refreshed in turn, show video at a multiple of their own rate."
    citation = "Heide et al. 2014, Cascaded Displays, section 3.3"
    needs = "two to four stacked panels with red, green and blue filters, over an even backlight"
    requirements = (*CascadedMethod.requirements, RGB_FILTERS, absent("backlight.flash"))
    options_model = TemporalOptions
    in_order = True

    def __init__(self, display: Display, options: TemporalOptions) -> None:
        super().__init__(display, options)
        self._layers = display.panel.layers
        self._frames: dict[int, _Held] = {}
        self._patterns: dict[int, Array] = {}
        self._shown = 0
        self._brightness = options.brightness

    @classmethod
    def requires(cls, options: TemporalOptions) -> tuple[str, ...]:
        return (STAGGERED,)

    def solve(self, picture: Array) -> Drive:
        """The frame with no look at later ones."""
        *_, drive = self.push(picture) + self.finish()
        return drive

    def push(self, picture: Array) -> list[Drive]:
        number, panel = self._shown + len(self._frames), self.display.panel
        problem = self.problem(picture, 1)
        self._frames[number] = _Held(picture, problem, is_lit(picture))
        like = jnp.zeros((3, panel.height, panel.width))
        # Its new pattern starts afresh, and so do those that only black frames have a claim on.
        for new in range(number, number - self._layers, -1):
            if self._shown and new < self._shown:
                break
            claims = [self._frames[frame].lit for frame in range(max(new, 0), number)]
            fresh = _start(problem, like, new % self._layers, self._layers)
            self._patterns[new] = _unless_claimed(fresh, self._patterns.get(new, fresh), claims)
        self._sweep(_SWEEPS[self.options.quality] * (1 if number else _FIRST_SWEEPS))
        return [self._release() for _ in range(len(self._frames) - self.options.lookahead)]

    def finish(self) -> list[Drive]:
        drives = []
        while self._frames:
            self._sweep(_SWEEPS[self.options.quality])
            drives.append(self._release())
        return drives

    def save(self) -> State:
        return {str(number): jax.device_get(pattern) for number, pattern in self._patterns.items()}

    def restore(self, state: State, held: list[Array], done: int) -> None:
        self._shown = done
        # A sweep takes the patterns in this order, so `state` must keep it.
        self._patterns = {int(number): jax.device_put(saved) for number, saved in state.items()}
        self._frames = {
            number: _Held(picture, self.problem(picture, 1), is_lit(picture))
            for number, picture in enumerate(held, done)
        }

    def _free(self) -> list[int]:
        """The patterns that no frame has shown yet."""
        return [n for n in self._patterns if n >= self._shown or not self._shown]

    def _sweep(self, count: int) -> None:
        if self._brightness != self.options.brightness:
            # Frames leave the window under the options of that moment, and must match them.
            self._brightness, count = self.options.brightness, count * _FIRST_SWEEPS
            for number, held in self._frames.items():
                self._frames[number] = held._replace(problem=self.problem(held.picture, 1))
        for number in self._free()[::-1] * count:
            self._improve(number)

    def _improve(self, number: int) -> None:
        lasts = range(number, number + self._layers)
        # A frame outside the window is stood in for, with no weight, so that shapes never change.
        inside = [min(max(frame, self._shown), max(self._frames)) for frame in lasts]
        views = [
            (
                self._frames[frame].problem,
                self._frames[frame].lit,
                self._field(frame),
                frame == wanted,
            )
            for frame, wanted in zip(inside, lasts, strict=True)
        ]
        given = self.optics, self.scale, self.options.brightness
        multiply = self.options.rule == "multiplicative"
        self._patterns[number] = update_pattern(
            self._patterns[number], views, *given, multiply, number % self._layers
        )

    def _field(self, frame: int) -> list[Array]:
        """Each layer's pattern during a frame."""
        return [self._patterns[frame - (frame - n) % self._layers] for n in range(self._layers)]

    def _release(self) -> Drive:
        for number in self._free():
            if number <= self._shown:
                self._improve(number)
                self._patterns[number] = _rounded(self.optics, self._patterns[number])
        field = [pattern[None] for pattern in self._field(self._shown)]
        drive = self.show(field, self._frames.pop(self._shown).picture)
        self._shown += 1
        del self._patterns[self._shown - self._layers]
        return drive


@jax.jit(static_argnums=(2, 3))
def _start(problem: Problem, like: Array, layer: int, layers: int) -> Array:
    return jnp.maximum(power(local_mean(problem, like, layer, layers), 1 / layers), _LEAST_START)


@jax.jit
def _unless_claimed(fresh: Array, present: Array, claims: list[Array]) -> Array:
    return jnp.where(jnp.array(claims).any(), present, fresh)


@jax.jit(static_argnames="layer")
def update_pattern(
    pattern: Array,
    views: list[tuple[Problem, Array, list[Array], Array]],
    optics: Optics,
    scale: ErrorScale,
    brightness: Array,
    multiply: Array,
    layer: int,
) -> Array:
    """One step on a pattern, over the frames that show it, weighted as they now look.

    Eq. 6 and 7 multiply it by the weighted target behind it over the weighted light behind it.
    Written as a step, that differs from the residue's in its length alone, so one kernel has both.
    """
    slope = curvature = jnp.zeros_like(pattern)
    for plain, lit, field, present in views:
        light = plain.through(field, layer)
        seen = light.forward(pattern)
        problem = plain.poisson(seen, darkest_step(scale, brightness))
        counts = present & lit
        slope += counts * light.backward(problem.weighted(problem.residue(seen)))
        probe = [jnp.where(multiply, *pair) for pair in zip(seen, light.when_open, strict=True)]
        curvature += counts * light.backward(problem.weighted(probe))
    step = jnp.where(multiply, pattern, 1) * step_size(slope, curvature)
    return jnp.clip(pattern + step, jnp.maximum(optics.leakage, multiply * LEAST_FACTOR), 1)


@jax.jit
def _rounded(optics: Optics, pattern: Array) -> Array:
    return optics.transmittance(optics.panel_codes(pattern))
