"""Solve and score one chunk: the work that is the same here and on a cluster."""

import time
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from lumastack_formats.display.loading import parse_display
from lumastack_formats.image.frame import Frame
from lumastack_formats.layers import Layers, Recipe
from lumastack_formats.threads import behind
from lumastack_server.jobs.chunk_file import ChunkWriter, Notes
from lumastack_server.limits import CompiledShapes
from lumastack_solvers import metrics
from lumastack_solvers.methods.method import State
from lumastack_solvers.methods.registry import make_recipe
from lumastack_solvers.pipeline.chunks import Chunk, ChunkSolver
from lumastack_solvers.pipeline.renderer import Renderer
from lumastack_solvers.xla.device import describe_device
from lumastack_solvers.xla.kernel import keep_compiled_solvers

_TRIAL_DISPLAY = {
    "field_rate_hz": 180,
    "panel": {"width": 8, "height": 8, "filters": "none"},
    "backlight": {"columns": 1, "rows": 1, "leds": "rgb", "spread": {"kind": "uniform"}},
}


@dataclass(frozen=True)
class Task:
    recipe: Recipe
    chunk: Chunk
    state: State
    """From the chunk before, if the method needs it."""
    stride: int
    """From one scored frame to the next."""
    on_frame: Callable[[Layers, Layers | None], None] = lambda *_: None
    """Is given each frame and the chunk's overlap, unless the task goes to a cluster."""
    first_scored: int = 0
    """The first frame to score. A video that ends before it is scored by its last frame."""


class Solver:
    """One for each process. The constructor warms up the device by solving a small picture."""

    def __init__(self, cache_dir: Path, max_compiled_shapes: int) -> None:
        keep_compiled_solvers(cache_dir)
        self._shapes = CompiledShapes(max_compiled_shapes)
        trial = make_recipe(parse_display(_TRIAL_DISPLAY), "rgb-sequential", {}, video=True)
        Renderer(trial).push(Frame(np.zeros((8, 8, 3), np.uint8)))

    def solve(
        self, task: Task, output: BinaryIO, solved: Callable[[], None] = lambda: None
    ) -> Notes:
        """Write a chunk file to `output`. `solved` is called after each frame."""
        started = time.perf_counter()
        scores, previous = {}, None
        with self._shapes.use(task.recipe), zipfile.ZipFile(output, "w") as archive:
            solver, writer = ChunkSolver(task.recipe, task.chunk, task.state), ChunkWriter(archive)
            with behind(writer.add) as store:
                for number, (target, layers) in solver:
                    store(layers)
                    task.on_frame(layers, solver.overlap)
                    if number % task.stride == task.first_scored:
                        scores[number] = metrics.measure(target, layers, previous or solver.overlap)
                    previous = layers
                    solved()
            if task.chunk.last and previous and number < task.first_scored:
                scores[number] = metrics.measure(target, previous)
            notes = Notes(
                times=writer.times,
                scores=list(scores.values()),
                scored=list(scores),
                last=task.chunk.last,
                device=describe_device(),
                seconds=time.perf_counter() - started,
            )
            writer.finish(notes, solver.overlap, solver.state)
        return notes
