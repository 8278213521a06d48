"""Keep each colour in its field from one chunk of a video to the next.

Fields add up, so their order does not change the picture. But two that change places show one
colour twice running, which is seen as a flash.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from lumastack_formats.layers import Codes, Layers
from lumastack_solvers.registry import METHODS

_SAMPLES = 20_000  # of a field's codes are enough to tell it from another
_COST_OF_MOVING = 1e-6  # keeps equal fields where they are


class Seams:
    """Is shown every frame of a video in order, and told where each chunk begins."""

    def __init__(self) -> None:
        self._last: Layers | None = None
        self._order: list[int] | None = None

    def begin(self, overlap: Layers) -> None:
        """`overlap` is the new chunk's own solution of the last frame, or else its first frame."""
        if self._last is not None:
            order = matching_order(self._last, overlap)
            self._order = None if order == sorted(order) else order

    def follow(self, layers: Layers) -> Layers:
        """The next frame, with its fields in the order of the chunk before."""
        if order := self._order:
            layers = replace(layers, panel=layers.panel[order], backlight=layers.backlight[order])
        self._last = layers
        return layers


def matching_order(model: Layers, other: Layers) -> list[int]:
    """For each field of `model`, the field of `other` that may take its place."""
    if not METHODS[model.recipe.method].free_field_order:
        return list(range(model.fields))
    from scipy.optimize import linear_sum_assignment  # slow to import, and a still needs none

    display = model.recipe.display
    cost = _COST_OF_MOVING * (1 - np.eye(model.fields))
    cost += _distances(model.backlight, other.backlight) / display.backlight.max_code
    cost += _distances(model.panel, other.panel) / (2**display.panel.bits - 1)
    return list(linear_sum_assignment(cost)[1])


def _distances(before: Codes, after: Codes) -> NDArray[np.float64]:
    """(fields, fields) root-mean-square difference in codes between each pair of fields."""
    step = 1 + before[0].size // before.shape[-1] // _SAMPLES
    old, new = (
        codes.reshape(len(codes), -1, codes.shape[-1])[:, ::step].astype(np.float64)
        for codes in (before, after)
    )
    return np.sqrt([np.square(new - field).mean(axis=(1, 2)) for field in old])
