"""One stream's renderer, on a thread of its own so that the event loop never waits for it."""

import asyncio
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, TypeVar

from lumastack_formats.image.frame import Frame
from lumastack_formats.layers import Recipe
from lumastack_server.streams.broadcast import Solved
from lumastack_solvers.pipeline.renderer import Rendered, Renderer
from lumastack_solvers.xla.device import describe_device

T = TypeVar("T")


class Completed(NamedTuple):
    frames: list[Solved]
    seconds: float


class LiveSolver:
    _renderer: Renderer

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1, "lumastack-solve")
        self._compile_thread = ThreadPoolExecutor(1, "lumastack-compile")
        # A method that looks ahead returns a frame some time after it took it.
        self._seqs: deque[int] = deque()

    async def start(self, recipe: Recipe) -> str:
        """Compile the solver, and return a description of the device."""

        def start() -> str:
            self._renderer = Renderer(recipe)
            self._renderer.warm_up()
            return describe_device()

        return await self._call(start)

    async def rehearse(self, recipe: Recipe) -> None:
        """Compile for other options, while frames go on being solved. JAX shares its kernels."""
        await asyncio.wrap_future(self._compile_thread.submit(lambda: Renderer(recipe).warm_up()))

    async def change(self, recipe: Recipe) -> None:
        await self._call(lambda: self._renderer.change(recipe.options))

    def push(self, seq: int, frame: Frame) -> asyncio.Future[Completed]:
        """The solve begins at once, before it is awaited."""
        self._seqs.append(seq)
        return self._call(lambda: self._timed(lambda: self._renderer.push(frame)))

    async def finish(self) -> Completed:
        return await self._call(lambda: self._timed(self._renderer.finish))

    def close(self) -> None:
        for thread in (self._thread, self._compile_thread):
            thread.shutdown(wait=False, cancel_futures=True)

    def _timed(self, solve: Callable[[], list[Rendered]]) -> Completed:
        started = time.perf_counter()
        frames = [Solved(self._seqs.popleft(), layers) for _, layers in solve()]
        return Completed(frames, time.perf_counter() - started)

    def _call(self, function: Callable[[], T]) -> asyncio.Future[T]:
        return asyncio.get_running_loop().run_in_executor(self._thread, function)
