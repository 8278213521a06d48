"""Group the LEDs of any backlight into segments, and find the lines that each one lights.

A line of the panel changes all at once, so LEDs at one height switch together.
"""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from lumastack_formats.display import Display
from lumastack_formats.errors import InputError
from lumastack_solvers.model.optics import Optics
from lumastack_solvers.model.spreads.grid import GridSpread
from lumastack_solvers.model.spreads.placed import PlacedSpread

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
        assert isinstance(spread, PlacedSpread)
        lines = [*_line_sums(spread, lit)]
    light = np.maximum(np.stack(lines, axis=1), 0)
    if not light.any():
        raise InputError(
            f"no LED of {display.name} lights its panel: check the positions and the spread"
        )
    return np.asarray(light / light.sum())


def _line_sums(
    spread: PlacedSpread, groups: Iterable[NDArray[np.bool_]]
) -> Iterator[NDArray[np.float64]]:
    """(lines,) light of each group of LEDs: `diffuse`, with the sum along each line taken first."""
    nodes, weights, down, across, gain = map(
        np.asarray, (spread.nodes, spread.weights, spread.down, spread.across, spread.gain)
    )
    (lines, terms, _), columns = down.shape, across.shape[2]
    summed = (gain @ across.reshape(len(across), -1)).reshape(-1, columns)
    for leds in map(np.ravel, groups):
        row, column = np.divmod(nodes[leds].ravel(), columns)
        rows, row = np.unique(row, return_inverse=True)
        lattice = np.bincount(row * columns + column, weights[leds].ravel(), len(rows) * columns)
        by_row = summed @ lattice.reshape(-1, columns).T.astype(np.float32)
        yield (down[..., rows] * by_row.reshape(lines, terms, -1)).sum((1, 2), dtype=np.float64)
