"""Other displays with the same panels, in simulation (Heide et al. 2014, section 5.2)."""

from typing import Literal

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from lumastack_solvers.colour.error_scale import ErrorScale
from lumastack_solvers.colour.srgb import decode
from lumastack_solvers.methods.cascaded.problem import Problem
from lumastack_solvers.methods.cascaded.residue import step_size
from lumastack_solvers.methods.cascaded.start import local_mean
from lumastack_solvers.model.overlap import PeriodicOverlap

_SHIFTS = np.array([[0, 0], [0.5, 0.5], [0, 0.5], [0.5, 0]])
_SWEEPS = 100


@jax.jit(static_argnames=("frames", "weights"))
def additive(
    picture: Array,
    frames: int,
    brightness: float = 1,
    weights: Literal["perceptual", "equal"] = "perceptual",
) -> Array:
    """The (height, width, 3) light of 1, 2 or 4 frames of half that size, shifted and added.

    One frame is a conventional panel. The unit is that of `cascaded`, so `brightness` = `frames`
    is a display at its full light. Nothing is rounded or smeared. Perceptual `weights` give the
    best PSNR, and equal ones keep the local mean of the light.
    """
    overlap, scale = PeriodicOverlap.of(_SHIFTS, scale=2), ErrorScale(None)
    plain = Problem.of(overlap, brightness * decode(jnp.moveaxis(picture, -1, 0)), unscored=1)
    ones = jnp.ones_like(plain.target[0])
    maps = [plain.through([ones] * len(_SHIFTS), frame) for frame in range(frames)]

    def seen(images: list[Array]) -> list[Array]:
        parts = [light.forward(image) for light, image in zip(maps, images, strict=True)]
        return [jnp.stack(cells).sum(axis=0) for cells in zip(*parts, strict=True)]

    def sweep(_: Array, images: list[Array]) -> list[Array]:
        images, problem = list(images), plain
        if weights == "perceptual":
            problem = plain.perceptual(seen(images), scale, jnp.asarray(brightness))
        for frame, light in enumerate(maps):
            slope = light.backward(problem.weighted(problem.residue(seen(images))))
            moved = images[frame] + step_size(slope, light.backward(problem.weight))
            images[frame] = jnp.clip(moved, 0, 1)
        return images

    start = [local_mean(plain, ones, frame, len(_SHIFTS)) / frames for frame in range(frames)]
    light = overlap.picture(seen(jax.lax.fori_loop(0, _SWEEPS, sweep, start)))
    return jnp.moveaxis(light, 0, -1) / brightness
