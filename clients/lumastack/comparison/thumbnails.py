"""Small pictures and error maps as data URIs, so that a report needs no other file."""

import base64
import io
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from numpy.typing import NDArray
from PIL import Image

from lumastack_formats.colour import srgb

_SIDE = 480
_DETAIL_SIDE = 96
_COLOURS = colormaps["inferno"]


class Views(NamedTuple):
    whole: str
    detail: str
    """A lossless crop of the centre at full resolution."""


def picture_views(light: NDArray[Any]) -> Views:
    """Thumbnails of (height, width, 3) linear light, which is downscaled before it is encoded."""
    small = np.stack([_downscaled(light[..., channel]) for channel in range(3)], axis=-1)
    height, width = light.shape[:2]
    rows, columns = _size_within(height, width, _DETAIL_SIDE)
    centre = light[(height - rows) // 2 :, (width - columns) // 2 :][:rows, :columns]
    return Views(_webp(srgb.encode(small)), _webp(srgb.encode(centre), lossless=True))


def map_thumbnail(errors: NDArray[Any], top: float) -> str:
    """A thumbnail of (height, width) errors, on a colour scale from 0 to `top`."""
    return _webp(np.asarray(_COLOURS(_downscaled(errors) / top, bytes=True))[..., :3])


def scale_colours() -> list[str]:
    """Even steps along the error maps' scale, as CSS colours."""
    return [to_hex(_COLOURS(step / 16)) for step in range(17)]


def data_uri(kind: str, data: bytes) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(data).decode()}"


def _size_within(height: int, width: int, side: int) -> tuple[int, int]:
    scale = min(side / max(height, width), 1)
    return max(round(height * scale), 1), max(round(width * scale), 1)


def _downscaled(plane: NDArray[Any]) -> NDArray[np.float32]:
    rows, columns = _size_within(plane.shape[0], plane.shape[1], _SIDE)
    image = Image.fromarray(plane.astype(np.float32))
    return np.asarray(image.resize((columns, rows), Image.Resampling.BOX))


def _webp(codes: NDArray[np.uint8], lossless: bool = False) -> str:
    file = io.BytesIO()
    Image.fromarray(codes).save(file, "WEBP", quality=85, lossless=lossless)
    return data_uri("webp", file.getvalue())
