"""The picture of `Layers` that a notebook shows."""

import io
from collections.abc import Iterator

from PIL import Image, ImageDraw

from lumastack_formats.colour import srgb
from lumastack_formats.image.frame import Frame
from lumastack_formats.layers import Layers
from lumastack_solvers.metrics.pictures import Picture, Pictures
from lumastack_solvers.model.viewing import simulate

_WIDTH, _TALLEST, _GAP, _CAPTION = 720, 480, 6, 16
_PAPER = "#d8dce0"  # against which a white backlight shows
_MOST_COLUMNS, _MOST_FIELDS = 4, 8


def overview_png(layers: Layers) -> bytes:
    """What a viewer sees, and under it the backlight and the panel of each field."""
    seen = simulate(layers)
    parts = list(_parts(layers, Pictures(Frame(seen), layers)))
    height, width = seen.shape[:2]
    zoom = min(_WIDTH / width, _TALLEST / height)
    large = max(round(zoom * width), 1), max(round(zoom * height), 1)
    columns = min(len(parts), _MOST_COLUMNS)
    small = max((large[0] - _GAP * (columns - 1)) // columns, 1), max(large[1] // columns, 1)
    step = max(small[0], 120) + _GAP, small[1] + _CAPTION + _GAP
    top = large[1] + _CAPTION + _GAP

    size = max(large[0], columns * step[0] - _GAP), top + step[1] * -(-len(parts) // columns)
    sheet = Image.new("RGB", size, _PAPER)
    _place(sheet, "Seen", srgb.encode(seen), (0, 0), large)
    for index, (caption, picture) in enumerate(parts):
        row, column = divmod(index, columns)
        _place(sheet, caption, picture, (column * step[0], top + row * step[1]), small)
    file = io.BytesIO()
    sheet.save(file, "PNG")
    return file.getvalue()


def _parts(layers: Layers, pictures: Pictures) -> Iterator[tuple[str, Picture]]:
    stacked = layers.recipe.display.panel.layers
    for field in range(min(layers.fields, _MOST_FIELDS)):
        suffix = f", field {field}" if layers.fields > 1 else ""
        yield f"Backlight{suffix}", pictures.backlight(field)
        for layer in range(stacked):
            name = f"Layer {layer}" if stacked > 1 else "Panel"
            yield name + suffix, pictures.panel(field, layer)


def _place(
    sheet: Image.Image, caption: str, picture: Picture, at: tuple[int, int], size: tuple[int, int]
) -> None:
    ImageDraw.Draw(sheet).text((at[0], at[1] + 2), caption, "black")
    resized = Image.fromarray(picture).resize(size, Image.Resampling.BOX)
    sheet.paste(resized, (at[0], at[1] + _CAPTION))
