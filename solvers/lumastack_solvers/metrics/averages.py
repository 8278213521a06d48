"""A video's figures: which frames are scored, and their means in constant memory."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

# Scoring a frame takes up to six times as long as rendering it. A prime stride does not keep step
# with a video's key frames.
_WIDEST_STRIDE, _FEWEST_SCORED = 23, 8
_WIDEST_IN_PASSING = 79
_PIXELS_IN_PASSING = 2_000_000  # of a short clip, whose time is mostly the run's start


def scoring_stride(frame_count: int | None) -> int:
    return _stride(frame_count, _FEWEST_SCORED, _WIDEST_STRIDE)


def passing_sample(frame_count: int | None, shape: tuple[int, int]) -> tuple[int, int]:
    """The stride and the first frame to score, in a run that may spend a tenth of its time so.

    A sparse sample takes the middle of each stride, since many clips begin in black.
    """
    fewest = min(max(_PIXELS_IN_PASSING // (shape[0] * shape[1]), 1), _FEWEST_SCORED)
    stride = _stride(frame_count, fewest, _WIDEST_IN_PASSING)
    return stride, 0 if frame_count and fewest == _FEWEST_SCORED else stride // 2


def _stride(frame_count: int | None, fewest: int, widest: int) -> int:
    return min(max(frame_count // fewest, 1), widest) if frame_count else widest


class Scores:
    def __init__(self) -> None:
        self.frames = 0
        self._sums: defaultdict[str, float] = defaultdict(float)
        self._weights: defaultdict[str, float] = defaultdict(float)

    def add(self, figures: Mapping[str, float]) -> None:
        self.frames += 1
        # A dim frame's brightest grey is no highlight, and must not dilute those that are.
        brightness = figures.get("highlight_target_nits", 1)
        for name, value in figures.items():
            weight = brightness if name.startswith("highlight_") else 1
            self._sums[name] += weight * value
            self._weights[name] += weight

    def means(self) -> dict[str, float]:
        """Of each figure, over the frames that have it."""
        return {name: total / self._weights[name] for name, total in self._sums.items()}


def average(scores: Iterable[Mapping[str, float]]) -> dict[str, float]:
    """The mean of each figure over the frames that have it."""
    total = Scores()
    for figures in scores:
        total.add(figures)
    return total.means()
