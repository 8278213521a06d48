"""Tell thousands from decimals in numbers like 37,035, by what a table is known to measure."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from statistics import geometric_mean

from lumastack_formats.tables.numerals import EITHER, WHOLE, Verdicts, is_number, value_of

# Ratios between neighbouring samples. Those of the two readings multiply to about 1000.
_GENTLE_STEP = 3
_STEEP_STEP = 10
_STEEPEST_STEP = 20


def by_smoothness(series: Iterable[Sequence[str]]) -> Verdicts:
    """For samples of smooth curves, where the wrong reading jumps beside each whole number."""
    votes: dict[str, set[bool | None]] = {}
    for cells in series:
        for mark in {found[1] for cell in cells if (found := EITHER.fullmatch(cell))}:
            if any(map(WHOLE.fullmatch, cells)):
                votes.setdefault(mark, set()).add(_is_smooth_as_thousands(cells, mark))
    decided = {mark: cast - {None} for mark, cast in votes.items()}
    return {mark: cast.pop() if len(cast) == 1 else None for mark, cast in decided.items()}


def by_common_scale(cells: Iterable[str]) -> Verdicts:
    """For light in any unit. If every cell is in doubt, the readings differ only in that unit."""
    marks = {found[1] if (found := EITHER.fullmatch(cell)) else "" for cell in cells}
    return {marks.pop(): False} if len(marks) == 1 and "" not in marks else {}


def by_limit(cells: Iterable[str], largest: float) -> Verdicts:
    """For a quantity that cannot exceed `largest`, as a wavelength cannot be 380123 nm."""
    doubtful = filter(None, map(EITHER.fullmatch, cells))
    return {found[1]: False for found in doubtful if abs(value_of(found[0], found[1])) > largest}


def _is_smooth_as_thousands(cells: Sequence[str], mark: str) -> bool | None:
    doubtful = {cell for cell in cells if mark in cell and EITHER.fullmatch(cell)}
    whole = {cell for cell in cells if WHOLE.fullmatch(cell)}
    ratios = [
        abs(value_of(one) / value_of(other))
        for pair in pairwise(cells)
        for one, other in (pair, pair[::-1])
        if one in doubtful and other in whole
    ]
    if not ratios:
        return None
    if 1000 * geometric_mean(ratios) <= _STEEP_STEP:
        return True
    if _turns(cells, "") > _turns(cells, mark):
        return None  # As decimals they would leave a hole at a steep peak.
    # A format that trims zeros ends no decimal with one, and seldom gives a whole number.
    is_trimmed = len(whole) < 3 and not any(cell.endswith("0") for cell in doubtful)
    step = geometric_mean(max(ratio, 1 / ratio) for ratio in ratios)
    return False if step <= (_STEEPEST_STEP if is_trimmed else _GENTLE_STEP) else None


def _turns(cells: Sequence[str], groups: str) -> int:
    """How often the curve changes between rising and falling."""
    values = [value_of(cell, groups) for cell in cells if is_number(cell)]
    rises = [b > a for a, b in pairwise(values) if a != b]
    return sum(one != other for one, other in pairwise(rises))
