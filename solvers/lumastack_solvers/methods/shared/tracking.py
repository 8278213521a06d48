"""Carry the LEDs from frame to frame: follow what moves, refine what is still, restart at a cut."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from lumastack_solvers.methods.shared import led_rounding
from lumastack_solvers.methods.shared.adam import Adam
from lumastack_solvers.methods.shared.scene_cuts import choose, is_cut
from lumastack_solvers.methods.shared.survey import Survey

# Thresholds of `_change`, for one LED.
_NOISE = 0.01  # less leaves an LED at rest
_MOTION = 0.05  # gives it full mobility
_JUMP = 0.25  # restarts it

_MOBILITY_KEPT = 0.75
# From this mobility down an LED is refined as in a still, by short steps with much momentum.
_REFINING = 0.15
_REFINING_STEPS, _REFINING_MOMENTUM, _REFINING_MEMORY = 600, 0.96, 0.98
_SETTLING = 0.3  # the last share of those steps, over which LEDs may be fixed at codes
_DIM = 0.02  # drive below which a ratio means little


class Track(NamedTuple):
    """What one frame leaves for the next."""

    search: Adam
    start: Array
    """The starting drive when each LED was last set moving."""
    look: Array
    """(6, rows, columns) the last frame's mean and peak lightness in front of each LED."""
    anchor: Array
    """`look` when each LED was last set moving, so that a slow fade adds up."""
    mobility: Array
    """(rows, columns) from 0 for an LED at rest to 1."""
    phase: Array
    """The phase of the sample lattice; 0 before the first frame."""

    @classmethod
    def empty(cls, fields: int, colours: int, grid: tuple[int, int]) -> "Track":
        look, drive, mobility = (
            jax.device_put(np.zeros((*planes, *grid), np.float32))
            for planes in ((6,), (fields, colours), ())
        )
        return cls(Adam(*[drive] * 4), drive, look, look, mobility, jax.device_put(np.int32(0)))


def follow(
    track: Track, seen: Survey, start: Array, may_rest: Array, steps: Array | int = 4
) -> tuple[Track, Array, Array]:
    """The track to begin this frame with, the LEDs that restart, and whether this is a cut.

    `steps` is what a following frame takes, so that a still picture gets as many at any quality.
    """
    look = jnp.concatenate([seen.mean, jnp.sqrt(seen.peak)])
    jump = _change(track.look, look)
    cut = (track.phase == 0) | is_cut(jump, jnp.maximum(look, track.look).max(axis=0))
    restart = cut | (jump > _JUMP) | (seen.peak.max(axis=0) == 0)
    drift = jnp.where(may_rest, _change(track.anchor, look), 1)
    wakes = restart | (drift > _NOISE)
    roused = wakes * jnp.minimum(drift / _MOTION + restart, 1)
    calmed = jnp.where(
        is_refining(track.mobility),
        track.mobility - _REFINING * steps / _REFINING_STEPS,
        jnp.maximum(_MOBILITY_KEPT * track.mobility, _REFINING),
    )
    mobility = jnp.maximum(calmed, roused)

    # The start follows the local colour at once, and the drive is carried along with it,
    # and forgets its detail as fast as the picture changes.
    drive = track.search.drive
    carried = jnp.minimum(drive * (start + _DIM) / (track.start + _DIM), 1)
    carried += jump * (start - carried)
    velocity = jnp.where(mobility == 0, 0, track.search.velocity)
    kept = track.search._replace(drive=jnp.where(wakes, carried, drive), velocity=velocity)
    search = choose(restart, Adam.at(start), kept)
    start, anchor = jnp.where(wakes, start, track.start), jnp.where(wakes, look, track.anchor)
    # A new scene gets the same samples as if it opened the video.
    phase = jnp.where(cut, 0, track.phase)
    return Track(search, start, look, anchor, mobility, phase), restart, cut


def is_refining(mobility: Array) -> Array:
    return mobility <= _REFINING


def patience(mobility: Array, momentum: float, memory: float) -> tuple[Array, Array]:
    """Each LED's momentum and memory for `Adam`, given those for a moving picture."""
    refining = is_refining(mobility)
    return (
        jnp.maximum(momentum, refining * _REFINING_MOMENTUM),
        jnp.maximum(memory, refining * _REFINING_MEMORY),
    )


def has_settled(mobility: Array) -> Array:
    """Whether an LED that is coming to rest is fixed at a code, while others make up for it."""
    return mobility < _REFINING * _SETTLING * led_rounding.waiting(mobility.shape)


def _change(before: Array, after: Array) -> Array:
    """(rows, columns) change of lightness, as a share of the lighter of the two."""
    return jnp.abs(after - before).mean(axis=0) / (jnp.maximum(before, after).mean(axis=0) + 0.05)
