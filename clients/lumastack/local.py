"""Render, simulate, score and scan in this process."""

import os
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lumastack_formats.display.loading import DisplaySource, load_display
from lumastack_formats.errors import InputError
from lumastack_formats.image.exposure import expose
from lumastack_formats.image.frame import Frame
from lumastack_formats.image.framing import Framing
from lumastack_formats.layers import Layers
from lumastack_formats.layers.scan_plan import ScanOptions, ScanPlan
from lumastack_formats.media import open_media, read_picture
from lumastack_formats.validation import validate
from lumastack_solvers import metrics
from lumastack_solvers.methods.registry import make_recipe
from lumastack_solvers.model import viewing
from lumastack_solvers.pipeline.chunks import render_frames
from lumastack_solvers.pipeline.renderer import Renderer
from lumastack_solvers.prefilters.options import Prefiltering
from lumastack_solvers.scanning.plan import plan_scan

FilePath = str | os.PathLike[str]
Image = FilePath | NDArray[Any] | Frame


def render(
    image: Image, display: DisplaySource, method: str | None = None, **options: Any
) -> Layers:
    """Solve one picture.

    `image` is a path, a Frame, or a (height, width, 3) array, whose integers are sRGB codes and
    whose floats are linear light. `display` is a preset's name, a profile's path or a Display.
    With no `method`, the display decides.
    """
    recipe = make_recipe(load_display(display), method, options, video=False)
    (rendered,) = Renderer(recipe).render([_frame(image)])
    return rendered.layers


def render_video(
    frames: FilePath | Iterable[Image],
    display: DisplaySource,
    method: str | None = None,
    **options: Any,
) -> Iterator[Layers]:
    """Solve a video file, or any iterable of images, lazily and each frame from the last.

    The display, method and options are checked at once; the frames, as they are reached.
    """
    recipe = make_recipe(load_display(display), method, options, video=True)
    if not isinstance(frames, os.PathLike | Iterable):
        raise InputError(f"a video is a path or an iterable of images, not {type(frames).__name__}")
    return (rendered.layers for rendered in render_frames(recipe, _frames(frames)))


def simulate(layers: Layers, view: int | None = None) -> NDArray[np.float32]:
    """What a viewer would see: (height, width, 3) linear sRGB, where 1 is the picture's white.

    Of layers rendered with `views`, `view` chooses one, counted from 0 in reading order.
    """
    seen = viewing.simulate(layers)
    return seen if view is None else Framing.of(layers.recipe.options).view(seen, view)


def measure(image: Image, layers: Layers, previous: Layers | None = None) -> dict[str, float]:
    """Score layers against the image that they were solved for, cleaned and fitted as then.

    With the `previous` frame's layers, `flicker` includes the LEDs' change since then.
    """
    recipe = layers.recipe
    source = Prefiltering.among(recipe.options).clean(_frame(image))
    target = Framing.of(recipe.options).target(source, recipe.display.picture_shape)
    return metrics.measure(expose(target, recipe.display), layers, previous)


def scan(display: DisplaySource, **options: Any) -> ScanPlan:
    """The LED schedule of least stereo crosstalk at a `luminance`, and basic scanning beside it.

    The other options are `segments`, `slots`, `field_rate_hz`, `addressing_ms` and `response_ms`.
    """
    return plan_scan(load_display(display), validate(ScanOptions, options, "scan", key="option"))


def _frame(image: Image) -> Frame:
    if isinstance(image, str | os.PathLike):
        return read_picture(image)
    return image if isinstance(image, Frame) else Frame(image)


def _frames(source: FilePath | Iterable[Image]) -> Iterator[Frame]:
    if isinstance(source, str | os.PathLike):
        with open_media(source) as media:
            yield from media
    else:
        yield from map(_frame, source)
