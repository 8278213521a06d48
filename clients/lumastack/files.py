"""Render a picture or video file to a layers file, and simulate a layers file as a video."""

import math
import os
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

from lumastack.rendering import plan_rendering
from lumastack.tables import writing_table
from lumastack_formats.display import Display
from lumastack_formats.layers import Recipe
from lumastack_formats.layers.file import FileCompression, LayersFile, writing_layers
from lumastack_formats.media import open_media
from lumastack_formats.media.writing import write_layers_video
from lumastack_formats.tables.leds.table import LedSource
from lumastack_formats.threads import behind
from lumastack_solvers.metrics.averages import passing_sample
from lumastack_solvers.metrics.clips import ClipScores
from lumastack_solvers.model.viewing import seen_codes
from lumastack_solvers.pipeline.planes import fit_planes
from lumastack_solvers.xla.device import describe_device

# A longer queue of frames to write rides out the disk's pauses, but at 4K each takes 50 MB.
_MOST_PIXELS_IN_A_LONG_QUEUE = 4_000_000


@dataclass(frozen=True)
class RenderSummary:
    recipe: Recipe
    frames: int
    metrics: dict[str, float]
    """The mean over the scored frames."""
    scored_frames: int
    """A video is scored on a regular sample of its frames."""
    device: str
    seconds: float
    """Wall time, from opening the source to closing the output."""


def render_file(
    source: str | os.PathLike[str] | bytes | BinaryIO,
    output: str | os.PathLike[str],
    display: Display,
    method: str | None,
    options: Mapping[str, Any],
    *,
    name: str | None = None,
    fps: float | None = None,
    progress: Callable[[int, int | None], None] | None = None,
    compression: FileCompression | None = None,
    leds: LedSource | None = None,
    figures: Path | None = None,
) -> RenderSummary:
    """Decode, solve and store a few frames at a time. `output` is replaced atomically.

    `name` stands for the source in errors. `progress` receives the frames done and the frames
    expected, which may be an estimate or None. With `leds`, only the panel is solved. With
    `figures`, every frame is scored, and has a row in that table.
    """
    started = time.perf_counter()
    with ExitStack() as stack:
        media = stack.enter_context(open_media(source, name, fps=fps))
        recipe, solve = plan_rendering(display, method, options, leds, video=media.is_video)
        write_row = stack.enter_context(writing_table(figures)) if figures else None
        writer = stack.enter_context(writing_layers(output, compression))
        is_large = math.prod(display.picture_shape) > _MOST_PIXELS_IN_A_LONG_QUEUE
        store = stack.enter_context(behind(writer.add, 2 if is_large else 4))
        sample = passing_sample(media.frame_count, display.picture_shape)
        stride, first = (1, 0) if figures else sample
        scores = ClipScores(stride, first=first)
        if progress:
            progress(0, media.frame_count)
        frames = media.for_solver(recipe, fit_planes)
        for index, (target, layers) in enumerate(solve(frames)):
            store(layers)
            if (scored := scores.add(target, layers)) and write_row:
                write_row({"frame": index, "time": layers.time, **scored})
            if progress:
                progress(index + 1, media.frame_count and max(media.frame_count, index + 1))
    return RenderSummary(
        recipe=recipe,
        frames=len(writer),
        metrics=scores.figures(),
        scored_frames=scores.sample.frames,
        device=describe_device(),
        seconds=time.perf_counter() - started,
    )


def write_seen_video(
    stored: LayersFile, output: Path, progress: Callable[[int, int], None] | None = None
) -> None:
    """Write what a viewer would see of stored layers, as an MP4."""
    write_layers_video(stored, output, seen_codes, progress)
