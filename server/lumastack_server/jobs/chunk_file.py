"""One solved chunk as a `.npz`: how a worker returns it, and how it waits in the data folder."""

import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, Self

from pydantic import BaseModel, ConfigDict

from lumastack_formats.atomic import WriteBehind
from lumastack_formats.layers import Layers, Recipe
from lumastack_formats.layers.archive import read_array, store_array
from lumastack_solvers.methods.method import State

_NOTES = "notes.json"


class Notes(BaseModel):
    model_config = ConfigDict(ser_json_inf_nan="constants")

    times: list[float]
    scores: list[dict[str, float]]
    scored: list[int] = []
    """The frame of each of the scores, counted in the whole video. Release 0.1.0 left it out."""
    last: bool
    """Whether the video ends here."""
    device: str
    seconds: float


class ChunkWriter:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self.times: list[float] = []
        self._archive = archive
        self._storing = WriteBehind(archive.fp)

    def add(self, layers: Layers) -> None:
        self._store_layers(str(len(self.times)), layers)
        self.times.append(layers.time)

    def finish(self, notes: Notes, overlap: Layers | None, state: State) -> None:
        if overlap:
            self._store_layers("overlap", overlap)
        for name, array in state.items():
            store_array(self._archive, f"state/{name}", array)
        self._archive.writestr(_NOTES, notes.model_dump_json())

    def _store_layers(self, name: str, layers: Layers) -> None:
        store_array(self._archive, f"panel/{name}", layers.panel)
        store_array(self._archive, f"backlight/{name}", layers.backlight)
        self._storing.advance()


class ChunkFile:
    def __init__(self, source: Path | BinaryIO, recipe: Recipe) -> None:
        self._recipe = recipe
        self._archive = zipfile.ZipFile(source)
        try:
            self.notes = Notes.model_validate_json(self._archive.read(_NOTES))
        except BaseException:
            self._archive.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._archive.close()

    def __iter__(self) -> Iterator[Layers]:
        return (self._layers(str(n), time) for n, time in enumerate(self.notes.times))

    def is_sound(self) -> bool:
        """Whether every entry matches its checksum."""
        return self._archive.testzip() is None

    def overlap(self) -> Layers | None:
        return self._layers("overlap") if "panel/overlap.npy" in self._archive.namelist() else None

    def state(self) -> State:
        keys = (n.removesuffix(".npy") for n in self._archive.namelist() if n.startswith("state/"))
        return {key.removeprefix("state/"): read_array(self._archive, key) for key in keys}

    def _layers(self, name: str, time: float = 0.0) -> Layers:
        panel = read_array(self._archive, f"panel/{name}")
        backlight = read_array(self._archive, f"backlight/{name}")
        return Layers(panel, backlight, self._recipe, time)
