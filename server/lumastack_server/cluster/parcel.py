"""A task serialised for a worker. It contains its frames, so no shared disk is needed."""

from dataclasses import dataclass
from importlib.metadata import version
from typing import NamedTuple, Self

import numpy as np
import zstandard

from lumastack_formats.errors import LumastackError
from lumastack_formats.image.frame import Frame
from lumastack_formats.layers import Recipe
from lumastack_server.jobs.solving import Task
from lumastack_solvers.methods.method import State
from lumastack_solvers.pipeline.chunks import Chunk
from lumastack_solvers.pipeline.renderer import solver_input

_RELEASE = version("lumastack")


class _Packed(NamedTuple):
    """The pixels that a solver reads, compressed without loss."""

    pixels: bytes
    dtype: str
    time: float | None


@dataclass(frozen=True, repr=False)
class Parcel:
    release: str
    recipe: str
    first: int
    lead_in: list[_Packed]
    targets: list[_Packed]
    last: bool
    state: State
    stride: int
    first_scored: int = 0

    @classmethod
    def of(cls, task: Task) -> Self:
        chunk, recipe = task.chunk, task.recipe.model_dump_json()
        lead_in, targets = list(map(_pack, chunk.lead_in)), list(map(_pack, chunk.targets))
        sample = task.stride, task.first_scored
        return cls(_RELEASE, recipe, chunk.first, lead_in, targets, chunk.last, task.state, *sample)

    def open(self) -> Task:
        if self.release != _RELEASE:
            raise LumastackError(
                f"the server runs Lumastack {self.release} and a worker runs {_RELEASE}: "
                "install one release on all of them"
            )
        recipe = Recipe.model_validate_json(self.recipe)
        shape = recipe.display.picture_shape
        lead_in = [_unpack(packed, shape) for packed in self.lead_in]
        targets = (_unpack(packed, shape) for packed in self.targets)
        chunk = Chunk(self.first, lead_in, targets, self.last)
        return Task(recipe, chunk, self.state, self.stride, first_scored=self.first_scored)


def _pack(target: Frame) -> _Packed:
    pixels = solver_input(target)
    return _Packed(zstandard.compress(pixels.tobytes(), 1), pixels.dtype.str, target.time)


def _unpack(packed: _Packed, shape: tuple[int, int]) -> Frame:
    pixels = np.frombuffer(zstandard.decompress(packed.pixels), packed.dtype)
    return Frame(pixels.reshape(*shape, 3), time=packed.time)
