"""Write linear light as an sRGB picture or video. A file appears only when it is whole."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pyvips
from numpy.typing import ArrayLike

from lumastack_formats.atomic import replacing
from lumastack_formats.colour import srgb
from lumastack_formats.layers import Layers
from lumastack_formats.layers.file import LayersFile
from lumastack_formats.threads import behind

if TYPE_CHECKING:
    from lumastack_formats.media.video.writer import VideoWriter


def write_picture(path: str | os.PathLike[str], light: ArrayLike) -> None:
    """Store (height, width, 3) light, clipped to between 0 and 1: PNG, or JPEG if so named."""
    image = pyvips.Image.new_from_array(srgb.encode(light)).copy(interpretation="srgb")
    is_jpeg = Path(path).suffix.lower() in (".jpg", ".jpeg")
    with replacing(Path(path)) as file:
        file.write(image.jpegsave_buffer(Q=95) if is_jpeg else image.pngsave_buffer(compression=3))


@contextmanager
def writing_video(path: str | os.PathLike[str], rate: float) -> Iterator["VideoWriter"]:
    """Write H.264 in MP4, at a nominal `rate` in frames a second."""
    from lumastack_formats.media.video.writer import writing_mp4

    with replacing(Path(path)) as file, writing_mp4(file, rate) as writer:
        yield writer


def write_layers_video(
    stored: LayersFile,
    output: Path,
    simulate: Callable[..., ArrayLike],
    progress: Callable[[int, int], None] | None = None,
) -> None:
    """The light, or the uint8 sRGB codes, that `simulate` gives for each stored frame, as an MP4.

    On a display with a flash, it is also given the frame before.
    """
    span = stored.times[-1] - stored.times[0]
    own_rate = stored.recipe.field_rate_hz / stored[0].fields
    previous: tuple[Layers, ...] = ()
    rate = (len(stored) - 1) / span if span > 0 else own_rate
    with writing_video(output, rate) as video, behind(video.add_codes) as encode:
        for done, layers in enumerate(stored, 1):
            seen = np.asarray(simulate(layers, *previous))
            encode(seen if seen.dtype == np.uint8 else srgb.encode(seen), layers.time)
            previous = (layers,) if stored.recipe.display.backlight.flash else ()
            if progress:
                progress(done, len(stored))
