"""A small picture of what a viewer would see of a live stream."""

import asyncio

import pyvips

from lumastack_formats.colour import srgb
from lumastack_formats.image.fit import fit_frame
from lumastack_formats.image.frame import Frame
from lumastack_formats.layers import Layers
from lumastack_server.estimates import view_bytes
from lumastack_server.limits import CompiledShapes
from lumastack_server.processes.hosting import State
from lumastack_server.processes.pool import Pool
from lumastack_server.settings import Settings
from lumastack_solvers.model.viewing import simulate

_LONGEST_SIDE = 640


class Preview:
    """Renders one preview at a time and shares it, so many watchers cost no more than one."""

    def __init__(self, pool: Pool | None = None) -> None:
        self._pool = pool or Pool(Settings())
        self._last: tuple[Layers, asyncio.Future[bytes]] | None = None

    async def of(self, layers: Layers, previous: Layers | None = None) -> bytes:
        """A JPEG of these layers, or of the earlier ones whose picture is still being made."""
        if self._last is None or (self._last[1].done() and not self._shows(layers)):
            self._last = layers, asyncio.create_task(self._make(layers, previous))
        making = self._last[1]
        await asyncio.wait([making])  # It outlives a watcher that leaves.
        return making.result()

    def _shows(self, layers: Layers) -> bool:
        assert self._last
        return self._last[0] is layers and not self._last[1].exception()

    async def _make(self, layers: Layers, previous: Layers | None) -> bytes:
        needed = await asyncio.to_thread(view_bytes, layers.recipe)
        async with self._pool.turn("preview", needed, "the preview") as lease:
            return await lease.call(
                _jpeg, layers, previous, self._pool.settings.max_compiled_shapes
            )


def _jpeg(state: State, layers: Layers, previous: Layers | None, most_shapes: int) -> bytes:
    with state.setdefault("shapes", CompiledShapes(most_shapes)).use(layers.recipe):
        light = simulate(layers, previous)
    scale = min(_LONGEST_SIDE / max(light.shape[:2]), 1)
    height, width = (max(round(side * scale), 1) for side in light.shape[:2])
    small = fit_frame(Frame(light), (height, width), "stretch")
    image = pyvips.Image.new_from_array(srgb.encode(small.pixels)).copy(interpretation="srgb")
    return bytes(image.jpegsave_buffer(Q=90))
