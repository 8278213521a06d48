"""Group the LEDs of any backlight into segments, and find the lines that each one lights.

A line of the panel changes all at once, so LEDs at one height switch together.
"""

import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray

from lumastack_formats.display import Display
from lumastack_formats.errors import InputError
from lumastack_solvers.model.optics import Optics
from lumastack_solvers.model.spreads.grid import GridSpread

_MOST_BY_DEFAULT = 128


def group_leds(display: Display, segments: int | None) -> NDArray[np.int64]:
    """(leds,) the segment of each LED: bands of whole rows, as even as can be, from the top."""
    heights = display.backlight.centres(display.picture_shape)[:, 0]
    rows, led_rows = np.unique(heights, return_inverse=True)
    segments = segments or min(len(rows), _MOST_BY_DEFAULT)
    if segments > len(rows):
        raise InputError(
            f"a segment is one or more rows of LEDs, and {display.name} has {len(rows)}: "
            f"set segments to {len(rows)} or fewer"
        )
    return np.asarray(led_rows * segments // len(rows), np.int64)


def line_shares(display: Display, led_segments: NDArray[np.int64]) -> NDArray[np.float64]:
    """(lines, segments) share of the whole backlight that a segment puts behind a line."""
    spread = Optics.of(display).spread
    lit = (led_segments.reshape(spread.grid) == each for each in range(led_segments.max() + 1))
    if isinstance(spread, GridSpread):
        # The shares across sum to 1 at every pixel, so whole rows need no picture.
        down = np.asarray(spread.down, np.float64)
        lines = [down @ leds[:, 0] for leds in lit]
    else:
        pictures = (np.asarray(spread.diffuse(jnp.asarray(leds, jnp.float32))) for leds in lit)
        lines = [picture.sum(axis=1, dtype=np.float64) for picture in pictures]
    light = np.maximum(np.stack(lines, axis=1), 0)
    if not light.any():
        raise InputError(
            f"no LED of {display.name} lights its panel: check the positions and the spread"
        )
    return np.asarray(light / light.sum())
