"""A video's figures: which frames are scored, and their means in constant memory."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping

# Scoring a frame takes several times as long as solving it. A prime stride does not keep step
# with a video's key frames.
_WIDEST_STRIDE = 23
_FEWEST_SCORED = 8


def scoring_stride(frame_count: int | None) -> int:
    if not frame_count:
        return _WIDEST_STRIDE
    return min(max(frame_count // _FEWEST_SCORED, 1), _WIDEST_STRIDE)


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
