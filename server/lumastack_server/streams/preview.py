"""A small picture of what a viewer would see of a live stream."""

import asyncio

import pyvips

from lumastack_formats.colour import srgb
from lumastack_formats.image.fit import fit_frame
from lumastack_formats.image.frame import Frame
from lumastack_formats.layers import Layers
from lumastack_solvers.model.viewing import simulate

_LONGEST_SIDE = 640


class Preview:
    """Renders one preview at a time and shares it, so many watchers cost no more than one."""

    def __init__(self) -> None:
        self._last: tuple[Layers, asyncio.Future[bytes]] | None = None

    async def of(self, layers: Layers, previous: Layers | None = None) -> bytes:
        """A JPEG of these layers, or of the earlier ones whose picture is still being made."""
        if self._last is None or (self._last[1].done() and self._last[0] is not layers):
            loop = asyncio.get_running_loop()
            self._last = layers, loop.run_in_executor(None, _jpeg, layers, previous)
        return await asyncio.shield(self._last[1])


def _jpeg(layers: Layers, previous: Layers | None) -> bytes:
    light = simulate(layers, previous)
    scale = min(_LONGEST_SIDE / max(light.shape[:2]), 1)
    height, width = (max(round(side * scale), 1) for side in light.shape[:2])
    small = fit_frame(Frame(light), (height, width), "stretch")
    image = pyvips.Image.new_from_array(srgb.encode(small.pixels)).copy(interpretation="srgb")
    return bytes(image.jpegsave_buffer(Q=90))
