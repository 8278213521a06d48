"""Put the positions that a file gives, in its own unit and from its own origin, on the picture."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from lumastack_formats.display.panel import Panel
from lumastack_formats.errors import InputError
from lumastack_formats.tables.positions import MILLIMETRES, read_positions
from lumastack_formats.validation import validate

_LEAST_SHARE = 0.1  # of the picture; inches that are taken for millimetres span under 1 / 25


def placed(path: Path, key: str, panel_keys: object) -> tuple[str, list[list[float]]]:
    """The profile's key for the unit that the file has, and x and y from the top left corner."""
    found = read_positions(path)
    if found.unit == "pixels" and key == "positions_mm":
        raise InputError(f"{path} is in pixels: name it as backlight.positions")
    if found.unit == "pixels" or not (found.unit or found.is_board):
        return key, found.points.tolist()
    unit = found.unit or "mm"
    panel = validate(Panel, panel_keys, "panel")
    if panel.pitch_mm is None:
        kind = "is a pick-and-place file, with" if found.is_board else "has"
        raise InputError(
            f"{path} {kind} positions in {unit}: give panel.pitch_mm, the size of a pixel"
        )
    size = np.array([panel.width, panel.height]) * panel.pitch_mm
    with np.errstate(all="ignore"):
        points = found.points * MILLIMETRES[unit]
        span = np.ptp(points, axis=0)
        if not found.unit and len(points) > 1 and (span < _LEAST_SHARE * size).all():
            raise InputError(
                f"{path} names no unit, and in mm its LEDs span only {span[0]:g} x {span[1]:g} of "
                f"the picture's {size[0]:g} x {size[1]:g}: export it in mm, or check panel.pitch_mm"
            )
        return "positions_mm", (_from_board(points, size) if found.is_board else points).tolist()


def _from_board(points: NDArray[np.float64], size: NDArray[np.float64]) -> NDArray[np.float64]:
    """A board's Y runs upward. Its origin is a left corner of the picture, if the LEDs then lie
    on it. Otherwise an array that covers the picture is centred on it."""
    is_from_top = points[:, 1].mean() < 0
    down = np.asarray(points * (1, -1) + (0, 0 if is_from_top else size[1]))
    low, high = down.min(axis=0), down.max(axis=0)
    if ((low >= 0) & (high <= size)).all() or (high - low < size / 3).any():
        return down
    return np.asarray(down + (size - low - high) / 2)
