"""Tell from their headings which columns run across a picture, and which down."""

import re
from collections.abc import Sequence
from typing import NamedTuple

# The words for each axis, from the surest.
_X, _Y = {"x", "posx", "xpos", "midx", "centerx"}, {"y", "posy", "ypos", "midy", "centery"}
_COLUMN, _ROW = {"column", "columns", "col", "cols", "spalte"}, {"row", "rows", "line", "zeile"}
_WORDS = (_X, _Y), ({"horizontal", "left", "across"}, {"vertical", "top", "down"}), (_COLUMN, _ROW)
_CENTRE = {"mid", "center", "centre"}
_ARRAY_AXIS = r"(.*(?:axis|centroid|coord|dim).*?)"
# Two headings name the axes if they differ only in this: across, then down.
_TWINS = (
    (r"(.*)x(.*)", r"\1y\2"),
    (r"(.*?)x(.*)", r"\1y\2"),
    (r"c((?:[\W\d_].*)?)", r"r\1"),
    (r"u((?:[\W\d_].*)?)", r"v\1"),
    (rf"{_ARRAY_AXIS}1(\D*)", r"\g<1>0\2"),  # scikit-image and napari count rows first.
)
_LONGEST_HEADING = 60
_BETWEEN_WORDS = re.compile(
    r"(?<=[a-z])(?=[A-Z])|(?i:(?:(?<=[xy])|(?<=row|col))(?=(?:px|[mcuµμ]m)\b))|_"
)


class Axes(NamedTuple):
    x: int
    y: int
    are_cells: bool = False
    """Whether they are called columns and rows, which may be a grid's rather than a picture's."""


def spaced(heading: str) -> str:
    """With spaces between the words of PosX, pos_x and Xmm."""
    return _BETWEEN_WORDS.sub(" ", heading)


def named_axes(names: Sequence[str]) -> Axes | None:
    """The one pair of columns whose headings both name an axis."""
    words = [_words(name) for name in names]
    for across, down in _WORDS:
        x, y = (
            [n for n, each in enumerate(words) if each & axis and not each & other]
            for axis, other in ((across, down), (down, across))
        )
        if len(x) > 1:  # Altium also gives a part's origin and its first pad.
            x, y = ([n for n in found if words[n] & _CENTRE] for found in (x, y))
        if len(x) == len(y) == 1:
            return Axes(x[0], y[0], down is _ROW)
    columns = {name.lower(): n for n, name in enumerate(names) if len(name) < _LONGEST_HEADING}
    if any(re.fullmatch(rf"{_ARRAY_AXIS}2\D*", name) for name in columns):
        return None
    twins = {
        Axes(x, columns[twin], twin[0] == "r" and name[0] == "c")
        for name, x in columns.items()
        for across, down in _TWINS
        if (found := re.fullmatch(across, name)) and (twin := found.expand(down)) in columns
    }
    return twins.pop() if len(twins) == 1 else None


def is_y_first(first: str, second: str) -> bool:
    """Whether either of two columns is headed as the axis that the other is taken for."""
    one, other = _words(first), _words(second)
    return bool((one & _Y and not one & _X) or (other & _X and not other & _Y))


def _words(heading: str) -> set[str]:
    return set(re.split(r"\W+", spaced(heading).lower()))
