"""The sizes of the largest tables that a display calls for, found without building any.

A profile of a few lines can ask for any of them. The counts follow the solvers' own layouts, from
above, and a solver holds several tables of such a size at once.
"""

import math
from collections.abc import Iterator

from lumastack_formats.display import Display
from lumastack_formats.display.spreads import MeasuredSpread
from lumastack_formats.layers import Recipe
from lumastack_solvers.model.spreads.sizes import lattice_size, resampling_size

Table = tuple[str, int]
"""What it holds, in the user's words, and how many numbers."""

_FIELDS_UNLESS_CHOSEN = 4
# These weigh each patch of the picture, three to an LED each way, against a whole line of LEDs.
_BY_PATCHES = ("rgb-sequential", "two-color-field", "stencil-240", "stencil-180", "stencil-lpd")


def recipe_tables(recipe: Recipe) -> Iterator[Table]:
    display, options = recipe.display, recipe.options
    pixels, colours = math.prod(display.picture_shape), max(display.backlight.colours, 3)
    fields = options.get("fields") or _FIELDS_UNLESS_CHOSEN
    yield "the fields of a frame", fields * colours * pixels
    yield "the frames of lookahead", (options.get("lookahead", 0) + 1) * 3 * pixels
    if recipe.method == "general":
        openings = fields * display.panel.passes().shape[1]
        yield "the pixels' normal equations", openings * (openings + 1) // 2 * pixels
    if recipe.method in _BY_PATCHES:
        grid = display.backlight.grid
        yield "the LEDs' patches", 3 * min(9 * math.prod(grid), pixels) * max(grid)
    yield from display_tables(display, planes=fields * colours)


def display_tables(display: Display, planes: int = 1) -> Iterator[Table]:
    """`planes` is the number of backlight pictures that are diffused together."""
    shape, panel, backlight = display.picture_shape, display.panel, display.backlight
    (rows, columns), terms = lattice_size(display)
    yield "the LEDs' spread", terms * max(shape[0] * rows, shape[1] * columns)
    yield "the LEDs' light", planes * terms * max(rows, shape[0]) * max(columns, shape[1])
    if isinstance(spread := backlight.spread, MeasuredSpread) and spread.kernels:
        yield "the LEDs' kernels", planes * backlight.count * resampling_size(shape, spread)
    if isinstance(backlight.uniformity, tuple):
        size = len(backlight.uniformity), len(backlight.uniformity[0])
        yield "the map of uniformity", max(shape) * max(size)
    for mesh in filter(None, panel.stack.warps):
        yield "a warp's mesh", max(shape) * max(len(mesh), len(mesh[0]))
        yield "the warped layers", (panel.layers + 1) ** 2 * panel.layers * math.prod(shape)
