"""Frames in the form that kernels read, on the host and on the device."""

from functools import cached_property
from typing import Any

import jax
import numpy as np
from jax import Array
from numpy.typing import NDArray

from lumastack_formats.image.frame import Frame


class DeviceFrame(Frame):
    """A target that stays on the device until its `pixels` are asked for."""

    picture: Array
    """As `solver_input` would give it."""

    def __init__(self, picture: Array, time: float | None) -> None:
        vars(self).update(picture=picture, time=time)

    @cached_property
    def pixels(self) -> NDArray[Any]:
        return np.asarray(self.picture)


def solver_input(target: Frame) -> NDArray[Any]:
    """(height, width, 3) uint8 sRGB codes where that loses nothing, else float32 linear light."""
    return target.pixels if target.is_srgb8 else target.linear()


def on_device(target: Frame) -> Array:
    """The `solver_input`, which is uploaded unless it was made there."""
    if isinstance(target, DeviceFrame):
        return target.picture
    picture: Array = jax.device_put(solver_input(target))
    return picture
