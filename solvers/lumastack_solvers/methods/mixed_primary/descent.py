"""The search for the LEDs: Adam's scaling with Nesterov's momentum, on moving samples."""

import math
from dataclasses import replace
from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
from jax import Array

from lumastack_solvers.colour.visibility import area_weight
from lumastack_solvers.methods.mixed_primary.objective import (
    Highlights,
    Pixels,
    Weights,
    backlight_gradient,
    best_transmittance,
)
from lumastack_solvers.methods.mixed_primary.response import Response
from lumastack_solvers.methods.shared import led_rounding
from lumastack_solvers.methods.shared.adam import Adam
from lumastack_solvers.methods.shared.field_colours import Order
from lumastack_solvers.methods.shared.lattice import Lattice
from lumastack_solvers.methods.shared.led_rounding import FINE_LED_BITS as FINE_LED_BITS
from lumastack_solvers.methods.shared.power_cap import priced, within_cap
from lumastack_solvers.methods.shared.survey import Survey
from lumastack_solvers.methods.shared.tracking import has_settled, patience
from lumastack_solvers.model.optics import Optics, mix

_SMALL_CHANGE = 0.02  # of drive, below which the cost of a change is quadratic


class Effort(NamedTuple):
    rounds: int
    """How often the samples move."""
    steps: int
    """Steps on each set of samples."""
    rate: float
    """A step's length, as a share of the LED's own drive."""
    momentum: float
    cooling: float
    """The last share of the steps, over which their length falls to 0."""
    memory: float
    """How much of the running mean of the squared gradient each step keeps."""
    settling: float = 0.0
    """The last share of the steps, over which coarse LEDs are fixed at codes, a few at a time,
    while the rest make up for them."""


class Search(Adam):
    """`Adam` under its former names."""

    def __new__(cls, drive: Array, velocity: Array, gradient_power: Array, evidence: Array) -> Self:
        return super().__new__(cls, drive, velocity, gradient_power, evidence)

    evidence = Adam.bias_correction


class Problem(NamedTuple):
    """One frame to be solved."""

    optics: Optics
    picture: Array
    seen: Survey
    brightness: float
    weights: Weights
    start: Array
    """(fields, colours, rows, columns) drive whose order of colours is to be kept."""
    mobility: Array
    """(rows, columns) scale of each LED's steps; 0 holds it still."""
    continued: Array
    """(rows, columns) whether an LED goes on from the last frame, so that a change is flicker."""


def descend(search: Adam, problem: Problem, effort: Effort, phase: Array) -> Adam:
    """Improve the drive, on the lattice's samples from `phase` on."""
    optics, weights, cap = problem.optics, problem.weights, problem.optics.power_cap
    search = search._replace(drive=within_cap(search.drive, cap))
    before = search.drive
    lattice, colours = Lattice.over(optics.spread), before.shape[1]
    order = Order.of(mix(optics.led_light, problem.start), problem.seen.smoothness)
    highlights = Highlights.of(problem.seen.cell_peaks)
    momentum, memory = patience(problem.mobility, effort.momentum, effort.memory)

    def one_round(round_index: Array, search: Adam) -> Adam:
        light, spread = lattice.sample(problem.picture, optics.spread, phase + round_index)
        pixels = Pixels.of(light, spread.interpolate(problem.seen.smoothness))
        pixels = pixels._replace(area_weight=area_weight(light))
        ys, xs = lattice.places(phase + round_index)
        sampled = replace(optics, spread=spread, leakage=optics.leakage_at(ys, xs))
        slow = optics.slow_panel
        response = Response.of(slow, lambda rows: rows[ys]) if slow else None
        here = problem._replace(optics=sampled)
        # This gradient is weak and slow to change, so one serves the whole round.
        ordering = order.gradient(mix(optics.led_light, search.drive))
        steady = mix(optics.led_light.T, ordering) + weights.power / colours

        def one_step(step_index: Array, search: Adam) -> Adam:
            ahead = within_cap(search.ahead(momentum), cap)
            change = problem.continued * jnp.clip((ahead - before) * (1 / _SMALL_CHANGE), -1, 1)
            at_leds = problem.brightness * (steady + weights.change / colours * change)
            # It ends in a division, so that XLA stores it for the several uses that follow.
            gradient = (
                _colour_gradient(ahead, here, pixels, highlights, response) + at_leds
            ) / problem.brightness
            left = 1 - (round_index * effort.steps + step_index) / (effort.rounds * effort.steps)
            rate = effort.rate * problem.mobility * jnp.minimum(1, left / effort.cooling)
            moved = search.step(priced(gradient, ahead, cap), rate, momentum, memory)
            moved = moved._replace(drive=within_cap(moved.drive, cap))
            if optics.led_bits < FINE_LED_BITS:
                fixed = left < effort.settling * led_rounding.waiting(optics.spread.grid)
                fixed |= has_settled(problem.mobility)
                drive = jnp.where(
                    fixed, led_rounding.nearest_drive(search.drive, optics), moved.drive
                )
                moved = moved._replace(drive=drive, velocity=jnp.where(fixed, 0, moved.velocity))
            return moved

        stepped: Adam = jax.lax.fori_loop(0, effort.steps, one_step, search)
        return stepped

    result: Adam = jax.lax.fori_loop(0, effort.rounds, one_round, search)
    return result


def _colour_gradient(
    drive: Array,
    problem: Problem,
    pixels: Pixels,
    highlights: Highlights,
    response: Response | None,
) -> Array:
    """Of the mean cost of a pixel, times the number of LEDs and the brightness."""
    optics, weights, spread = problem.optics, problem.weights, problem.optics.spread
    backlight = spread.diffuse(mix(optics.led_light / problem.brightness, drive))
    if response:
        backlight = response.mixed(backlight)
    opening = best_transmittance([list(field) for field in backlight], pixels, weights, optics)
    at_pixels = backlight_gradient(backlight, opening, pixels, weights)
    at_pixels += highlights.gradient(backlight)
    if response:
        at_pixels = response.mixed(at_pixels, direction=-1)
    leds_per_sample = math.prod(spread.grid) / pixels.smoothness.size
    return mix(optics.led_light.T * leds_per_sample, spread.adjoint(at_pixels))
