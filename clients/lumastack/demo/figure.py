"""Plot a solved frame: target, result and error, then each field's LEDs and panel."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from numpy.typing import NDArray

from lumastack_formats.atomic import replacing
from lumastack_formats.image.frame import Frame
from lumastack_formats.layers import Layers
from lumastack_solvers.metrics.pictures import TOP_OF_ERROR_SCALE, Picture, Pictures, error_colours

_TILE_INCHES = 4.2
_MARGINS = {"figure.constrained_layout.h_pad": 0.1, "figure.constrained_layout.w_pad": 0.1}
_STYLE: Any = ["default", "dark_background", _MARGINS]


def save_figure(path: Path, target: Frame, layers: Layers, caption: str) -> None:
    pictures = Pictures(target, layers)
    height, width = layers.recipe.display.picture_shape
    rows = 1 + layers.fields
    row_inches = _TILE_INCHES * min(max(height / width, 0.25), 2) + 0.4
    with style.context(_STYLE):
        figure = Figure((3 * _TILE_INCHES + 1.2, rows * row_inches + 0.8), layout="compressed")
        figure.suptitle(f"Lumastack: {layers.recipe.method}\n{caption}", fontsize=14)
        grid = figure.subplots(rows, 3, squeeze=False)
        _show(grid[0, 0], pictures.target(), "Target")
        _show(grid[0, 1], pictures.seen(), "Result: the sum of the fields")
        _show(grid[0, 2], pictures.error(), "Error (ΔE00)")
        scale = ScalarMappable(
            Normalize(0, TOP_OF_ERROR_SCALE), ListedColormap(error_colours() / 255)
        )
        figure.colorbar(scale, grid[0, 2].inset_axes((1.03, 0, 0.04, 1)), extend="max")
        for field in range(layers.fields):
            _show_field(grid[1 + field], pictures, field)
        with replacing(path) as file:
            figure.savefig(file, format="png", dpi=120, facecolor="#16181d")


def _show_field(row: NDArray[Any], pictures: Pictures, field: int) -> None:
    display = pictures.layers.recipe.display
    backlight, panel = display.backlight, display.panel
    height, width = display.picture_shape
    count = f"{backlight.columns} × {backlight.rows}" if backlight.is_grid else backlight.count
    leds = _show(row[0], pictures.leds(field), f"Field {field + 1}: {count} LEDs")
    leds.set(interpolation="nearest", extent=(0, width, height, 0))
    side_by_side = np.hstack([pictures.panel(field, layer) for layer in range(panel.layers)])
    _show(row[1], side_by_side, f"Field {field + 1}: {panel.width} × {panel.height} panel")
    _show(row[2], pictures.field(field), f"Field {field + 1}: LEDs × panel")


def _show(axes: Axes, picture: Picture, title: str) -> AxesImage:
    axes.set_axis_off()
    axes.set_title(title)
    return axes.imshow(picture)
