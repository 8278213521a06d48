"""Read a stream's image files in a host, which contains a decoder's memory, time and crashes."""

import asyncio
from dataclasses import replace

import numpy as np

from lumastack_formats.errors import InputError
from lumastack_formats.image.frame import Frame
from lumastack_formats.image.framing import Framing
from lumastack_formats.layers import Recipe
from lumastack_formats.media import Media, open_media
from lumastack_formats.media.limits import limited
from lumastack_formats.protocol import wire
from lumastack_server.estimates import reading_bytes
from lumastack_server.processes.hosting import State
from lumastack_server.processes.hosts import HostLostError
from lumastack_server.processes.pool import Lease, Pool
from lumastack_solvers.pipeline.renderer import fit_target, solver_input
from lumastack_solvers.prefilters.options import Prefiltering

_NAME = "the encoded frame"
_KEPT_BYTES = 256 << 20  # stay reserved between pictures, so that other work cannot take them


class FileReader:
    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        self._lease: Lease | None = None
        self._turn = asyncio.Lock()
        self._closed = False

    async def read(self, message: wire.Published, recipe: Recipe) -> Frame:
        """The file's picture, cleaned and fitted. It may raise InputError or Busy."""
        most_pixels = self._pool.settings.max_pixels
        async with self._turn:
            needed = await asyncio.to_thread(_needed_bytes, message, recipe, most_pixels)
            if self._closed:
                raise asyncio.CancelledError
            if self._lease and not self._lease.host.is_alive:
                self._lease.release()
                self._lease = None
            lease = self._lease = self._lease or self._pool.lease("picture", needed, _NAME)
            lease.need(needed, _NAME)
            try:
                # As an array, the file goes through shared memory.
                file = np.frombuffer(message.picture, np.uint8)
                return await lease.call(
                    _decode, replace(message, picture=file), recipe, most_pixels
                )
            except HostLostError as error:
                lease.release()
                self._lease = None
                raise InputError(f"cannot read {_NAME}: {error}") from None
            finally:
                if self._lease and not self._closed:
                    lease.need(min(needed, _KEPT_BYTES), _NAME)

    def close(self) -> None:
        self._closed = True
        if self._lease:
            self._lease.release()


def _open(message: wire.Published, recipe: Recipe, most_pixels: int) -> Media:
    with limited(pixels=most_pixels):
        media = open_media(bytes(message.picture), _NAME)
    media.shrink_for(recipe)
    return media


def _needed_bytes(message: wire.Published, recipe: Recipe, most_pixels: int) -> int:
    with _open(message, recipe, most_pixels) as media:
        if media.is_video:
            raise InputError(f"{_NAME} is a video, and a still picture is needed here")
        return reading_bytes(media, recipe)


def _decode(_: State, message: wire.Published, recipe: Recipe, most_pixels: int) -> Frame:
    with _open(message, recipe, most_pixels) as media:
        (frame,) = media
    frame = replace(frame, white_nits=message.white_nits or frame.white_nits)
    cleaned = Prefiltering.among(recipe.options).clean(frame)
    target = fit_target(cleaned, Framing.of(recipe.options), recipe.display)
    return Frame(solver_input(target), time=message.time)
