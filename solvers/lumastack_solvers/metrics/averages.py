"""A video's figures: which frames and rows are scored, and their means in constant memory."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import NDArray

# Scoring a frame takes several times as long as solving it. A prime stride does not keep step
# with a video's key frames.
_WIDEST_STRIDE = 23
_FEWEST_SCORED = 8
_SCORED_PIXELS = 160_000
_GOLDEN = 0.6180339887498949
BAND_ROWS = 11
"""As many as SSIM's window has."""


def scoring_stride(frame_count: int | None) -> int:
    if not frame_count:
        return _WIDEST_STRIDE
    return min(max(frame_count // _FEWEST_SCORED, 1), _WIDEST_STRIDE)


def scored_rows(shape: tuple[int, int], number: int, stride: int) -> NDArray[np.int32] | None:
    """Evenly spaced bands of a large frame's rows, which move from one scored frame to the next.

    It is None if all rows are to be scored, as they are when every frame is.
    """
    height, width = shape
    bands = max(_SCORED_PIXELS // (BAND_ROWS * width), _FEWEST_SCORED)
    if stride == 1 or 2 * bands * BAND_ROWS > height:
        return None
    phase = (0.5 + number // stride * _GOLDEN) % 1
    firsts = (np.arange(bands) + phase) * (height - BAND_ROWS + 1) / bands
    return np.asarray(firsts.astype(int)[:, None] + np.arange(BAND_ROWS), np.int32).ravel()


class Scores:
    def __init__(self) -> None:
        self.frames = 0
        self._sums: defaultdict[str, float] = defaultdict(float)
        self._counts: Counter[str] = Counter()

    def add(self, figures: Mapping[str, float]) -> None:
        self.frames += 1
        self._counts.update(figures.keys())
        for name, value in figures.items():
            self._sums[name] += value

    def means(self) -> dict[str, float]:
        """Of each figure, over the frames that have it."""
        return {name: total / self._counts[name] for name, total in self._sums.items()}


def average(scores: Iterable[Mapping[str, float]]) -> dict[str, float]:
    """The mean of each figure over the frames that have it."""
    total = Scores()
    for figures in scores:
        total.add(figures)
    return total.means()
