"""The light of a panel whose liquid crystal is slow.

A pixel starts each field at the transmittance of the field before, and moves linearly to its new
one in `panel.response_ms`, as in `scanning.crosstalk`. The LEDs change as the pixel starts to, and
stay lit for the whole field. Changes add up, so a response longer than a field reaches further
back: the transmittance is the mean of what was asked for during the last `response_ms`.

For one layer and a response of r fields, up to 1, a field's mean transmittance is

    new + (old - new) * r / 2
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import jax
import numpy as np
from jax import Array
from numpy.typing import NDArray

from lumastack_formats.layers import Layers
from lumastack_solvers.model.optics import Optics, mix


def settling_fields(layers: Layers, previous: Layers | None = None) -> Array:
    """(fields, 3, height, width) mean light of each field, where 1 is the picture's white.

    The `previous` frame has been shown for a long time. Without one, this frame repeats.
    """
    recipe, panel = layers.recipe, layers.recipe.display.panel
    response = (panel.response_ms or 0) * recipe.field_rate_hz / 1000
    before = (previous or layers).panel
    optics = Optics.of(recipe.display)
    codes = jax.device_put(np.concatenate([before, layers.panel]))
    parts: list[Array] = [
        _light(
            optics,
            _shares(time, response, len(before), layers.fields),
            codes,
            layers.backlight,
            weight / recipe.brightness,
        )
        for time, weight in _instants(response, panel.layers)
    ]
    return sum(parts[1:], parts[0])


def _instants(response: float, layers: int) -> Iterator[tuple[float, float]]:
    """Times within a field, and weights with which they give its mean light exactly.

    Each layer is linear in time on either side of the instant when a change ends. Their product
    is a polynomial, which Gauss-Legendre quadrature integrates.
    """
    nodes, weights = np.polynomial.legendre.leggauss(layers // 2 + 1)
    for start, end in ((0, response % 1), (response % 1, 1)):
        half = (end - start) / 2
        for node, weight in zip(nodes, weights, strict=True) if half else ():
            yield float(start + half * (node + 1)), float(half * weight)


def _shares(time: float, response: float, before: int, fields: int) -> NDArray[np.float32]:
    """(fields, before + fields) share of each field's codes in each one's state at `time`."""
    lags = np.arange(math.ceil(response) + 1)
    arrived = np.minimum((time + lags) / response, 1) if response else np.ones(1)
    shares = np.zeros((fields, before + fields), np.float32)
    for field, row in enumerate(shares):
        source = field - lags
        place = np.where(source < 0, source % before, before + source)
        np.add.at(row, place, np.diff(arrived, prepend=0))
    return shares


@dataclass(frozen=True)
class _Settling(Optics):
    """The optics at one instant of each field."""

    shares: Array

    def transmittance(self, codes: Array) -> Array:
        return mix(self.shares, super().transmittance(codes).swapaxes(0, 1)).swapaxes(0, 1)


@jax.jit
def _light(optics: Optics, shares: Array, panel: Array, backlight: Array, gain: float) -> Array:
    return _Settling(**vars(optics), shares=shares).fields(panel, backlight) * gain
