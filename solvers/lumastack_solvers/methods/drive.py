"""What a method gives for each frame."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

from jax import Array


class Drive(NamedTuple):
    """One frame's integer codes, still on the device. Floats from 0 to 1 are rounded to codes."""

    panel: Array
    """(fields, layers, height, width, channels)"""
    backlight: Array
    """(fields, leds, colours)"""
    report: Mapping[str, Array] = MappingProxyType({})
    """Scalar figures that only the method knows."""
