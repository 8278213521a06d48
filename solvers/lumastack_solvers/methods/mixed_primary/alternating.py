"""Huang et al. 2017's alternating least squares for two fields, which their three methods share.

    least  |target - sum over fields of modulation * backlight|²
           + similarity * (first modulation - second)² - power * sum of the modulations

That is Eq. 6 with the power term of section 5.1, summed over the pixels. Light is in units of the
picture's white, and every full-size plane is banded as `SplineSpread` has it.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from lumastack_formats.display import Display
from lumastack_solvers.colour.srgb import target_light
from lumastack_solvers.methods.shared.field_colours import starting_drive
from lumastack_solvers.methods.shared.survey import survey
from lumastack_solvers.model.optics import Optics, mix
from lumastack_solvers.model.spreads.spline import SplineSpread
from lumastack_solvers.xla.kernel import kernel
from lumastack_solvers.xla.planes import Planes, dot, stack


class Model(NamedTuple):
    """A display as it is seen in one linear colour space."""

    optics: Optics
    spline: SplineSpread
    space: Array
    """(3, 3) from linear sRGB."""
    colours: Array
    """(3, colours) light of each LED colour in that space: the paper's Φ."""
    inverse: Array
    """(colours, 3) pseudo-inverse of `colours` (section 3.3)."""

    @classmethod
    def of(cls, display: Display, space: NDArray[np.float64]) -> "Model":
        colours = space @ display.led_light()
        matrices = [m.astype(np.float32) for m in (space, colours, np.linalg.pinv(colours))]
        return cls(Optics.of(display), SplineSpread.of(display), *jax.device_put(matrices))

    def target(self, picture: Array) -> list[Array]:
        """The picture's three planes in the model's space."""
        light = target_light(self.spline.banded(picture))
        return [dot(row, light) for row in self.space]


class Terms(NamedTuple):
    """The numbers in the objective."""

    brightness: float
    similarity: float = 0.0
    power: float = 0.0

    @classmethod
    def of(cls, brightness: float, similarity: float, power: float) -> "Terms":
        """From options in which 1 is the paper's weight.

        Its γ is 2,500 against 1.5 ρ of 150,000 on the XYZ error (Eq. 8), and its ε is 0.0005.
        """
        return cls(brightness, similarity / 90, power * 5e-4)


class Factors(NamedTuple):
    drive: list[Array]
    """For each field, (colours, rows, columns)."""
    modulation: list[Array]
    """For each field, the transmittance."""


def begin(last: Factors | None, model: Model, picture: Array, terms: Terms) -> Factors:
    """Where a frame starts: from the last one, if there was one."""
    factors: Factors = (
        _start(model, picture, terms) if last is None else _revive(last, model, picture, terms)
    )
    return factors


def iterate(
    factors: Factors, model: Model, target: Planes, terms: Terms, sweeps: Array | int
) -> Factors:
    """Algorithm 1's NMF iteration: each field in turn updates its modulation, then its LEDs."""
    spline = model.spline

    def sweep(_: Array, state: tuple[Factors, list[Array]]) -> tuple[Factors, list[Array]]:
        drive, modulation, lights = list(state[0].drive), list(state[0].modulation), list(state[1])
        for field, other in (0, 1), (1, 0):
            own = _modulate(model, target, terms, lights[field], lights[other], modulation[other])
            modulation[field] = own
            light = _summed(spline, lights, modulation)
            pull = [spline.banded_adjoint(own * (target[c] - light[c])) for c in range(3)]
            # Eq. 7 sums (share * modulation)² here, which overshoots where LEDs overlap.
            curvature = jnp.abs(spline.banded_adjoint(own * own)) + 1e-12
            step = terms.brightness * mix(model.inverse, stack(pull)) / curvature
            drive[field] = jnp.clip(drive[field] + step, 0, 1)
            lights[field] = _controls(model, terms, drive[field])
        return Factors(drive, modulation), lights

    lights = [_controls(model, terms, drive) for drive in factors.drive]
    factors, _ = jax.lax.fori_loop(0, sweeps, sweep, (factors, lights))
    return factors


def shown(factors: Factors, model: Model, terms: Terms) -> list[Array]:
    """The light that the factors give, before any rounding."""
    lights = [_controls(model, terms, drive) for drive in factors.drive]
    return _summed(model.spline, lights, factors.modulation)


def quantise(factors: Factors, model: Model, target: Planes, terms: Terms) -> tuple[Array, Array]:
    """Panel and LED codes: the LEDs are rounded, then each modulation is updated once more."""
    optics = model.optics
    led_codes = optics.led_codes(jnp.stack(factors.drive))
    lights = [_controls(model, terms, drive) for drive in optics.led_drive(led_codes)]
    first = _modulate(model, target, terms, lights[0], lights[1], factors.modulation[1])
    second = _modulate(model, target, terms, lights[1], lights[0], first)
    codes = optics.panel_codes(stack([first, second]))
    return codes.reshape(2, 1, -1, codes.shape[-1], 1)[:, :, : optics.spread.shape[0]], led_codes


@kernel()
def solve(
    factors: Factors, model: Model, picture: Array, terms: Terms, sweeps: int
) -> tuple[Factors, Array, Array]:
    """The factors after some sweeps, and their panel and LED codes."""
    target = model.target(picture)
    factors = iterate(factors, model, target, terms, sweeps)
    return factors, *quantise(factors, model, target, terms)


@kernel()
def _start(model: Model, picture: Array, terms: Terms) -> Factors:
    optics, spline = model.optics, model.spline
    wanted = starting_drive(survey(optics.spread, picture), terms.brightness)
    drive = jnp.clip(mix(model.inverse, mix(model.space, wanted)), 0, 1)
    light = spline.light(spline.controls(mix(optics.led_light, drive).sum(axis=(0, 1))))
    level = terms.brightness * dot([1.0] * 3, target_light(spline.banded(picture))) / (light + 1e-9)
    return Factors(list(drive), [jnp.clip(level, optics.leakage, 1)] * 2)


@kernel()
def _revive(factors: Factors, model: Model, picture: Array, terms: Terms) -> Factors:
    """Start afresh where the iteration has nothing to work from.

    That is everywhere on and after a black frame, and at an LED whose pixels pass no light at all.
    """
    dark = (picture.max() <= 0) | (model.optics.led_codes(jnp.stack(factors.drive)).max() == 0)
    afresh = dark | (
        model.spline.banded_adjoint(factors.modulation[0] + factors.modulation[1]) == 0
    )

    def restart() -> Factors:
        start = _start(model, picture, terms)
        return Factors(
            [jnp.where(afresh, *pair) for pair in zip(start.drive, factors.drive, strict=True)],
            jax.tree.map(partial(jnp.where, dark), start.modulation, factors.modulation),
        )

    revived: Factors = jax.lax.cond(afresh.any(), restart, lambda: factors)
    return revived


def _controls(model: Model, terms: Terms, drive: Array) -> Array:
    return model.spline.controls(mix(model.colours / terms.brightness, drive))


def _summed(spline: SplineSpread, lights: list[Array], modulation: list[Array]) -> list[Array]:
    return [dot(modulation, [spline.light(light[c]) for light in lights]) for c in range(3)]


def _modulate(
    model: Model, target: Planes, terms: Terms, own: Array, other: Array, other_modulation: Array
) -> Array:
    """The best modulation of one field, given both fields' backlight and the other modulation."""
    backlight = [model.spline.light(plane) for plane in own]
    rest = [target[c] - model.spline.light(other[c]) * other_modulation for c in range(3)]
    pull = dot(backlight, rest) + (terms.similarity * other_modulation + terms.power / 2)
    # Eq. 7 leaves the similarity out of this sum, and so diverges where the backlight is dim.
    curvature = dot(backlight, backlight) + (terms.similarity + 1e-12)
    return jnp.clip(pull / curvature, model.optics.leakage, 1)
