"""From a picture or video file to a layers file, and from that to what a viewer would see."""

import os
import stat
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

from lumastack_formats.display import Display
from lumastack_formats.layers import Recipe
from lumastack_formats.layers_file import LayersFile, writing_layers
from lumastack_formats.media import open_media, writing_video
from lumastack_server.scores import Scores, scoring_stride
from lumastack_solvers import metrics
from lumastack_solvers.chunks import render_frames
from lumastack_solvers.device import describe_device
from lumastack_solvers.kernel import keep_kernels
from lumastack_solvers.registry import make_recipe
from lumastack_solvers.viewing import simulate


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
) -> RenderSummary:
    """Decode, solve and store one frame at a time. `output` appears only when it is whole.

    `name` stands for the source in errors. `progress` is told the frames done and the frames
    expected, which may be an estimate or None.
    """
    started = time.perf_counter()
    scores, previous = Scores(), None
    with ExitStack() as stack:
        media = stack.enter_context(open_media(source, name, fps=fps))
        recipe = make_recipe(display, method, options, video=media.is_video)
        writer = stack.enter_context(writing_layers(output))
        stride = scoring_stride(media.frame_count)
        if progress:
            progress(0, media.frame_count)
        for index, (target, layers) in enumerate(render_frames(recipe, media)):
            writer.add(layers)
            if index % stride == 0:
                scores.add(metrics.measure(target, layers, previous))
            previous = layers
            if progress:
                progress(index + 1, media.frame_count and max(media.frame_count, index + 1))
    return RenderSummary(
        recipe=recipe,
        frames=len(writer),
        metrics=scores.means(),
        scored_frames=scores.frames,
        device=describe_device(),
        seconds=time.perf_counter() - started,
    )


def write_seen_video(
    stored: LayersFile, output: Path, progress: Callable[[int, int], None] | None = None
) -> None:
    """What a viewer would see of stored layers, as an MP4."""
    span = stored.times[-1] - stored.times[0]
    own_rate = stored.recipe.field_rate_hz / stored[0].fields
    with writing_video(output, (len(stored) - 1) / span if span > 0 else own_rate) as video:
        for done, layers in enumerate(stored, 1):
            video.add(simulate(layers), layers.time)
            if progress:
                progress(done, len(stored))


def keep_compiled_solvers(cache_dir: Path) -> bool:
    """Reuse compilations in later runs. They are code, so a folder open to others is not used."""
    try:
        cache_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        found = cache_dir.stat()
    except OSError:
        return False
    shared = os.name == "posix" and (found.st_uid != os.getuid() or found.st_mode & stat.S_IWOTH)
    if shared or not os.access(cache_dir, os.W_OK):
        return False
    keep_kernels(cache_dir)
    return True
