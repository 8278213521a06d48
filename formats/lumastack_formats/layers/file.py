"""The layers file: a `.npz` that NumPy alone can open, written and read one frame at a time."""

import json
import operator
import os
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, Literal, Self, get_args

import numpy as np
from numpy.typing import NDArray

from lumastack_formats.arguments import as_path
from lumastack_formats.atomic import WriteBehind, replacing
from lumastack_formats.errors import InputError, expect, unknown
from lumastack_formats.layers import FORMAT, Layers, Recipe, check_playable
from lumastack_formats.layers.archive import read_array, store_array
from lumastack_formats.validation import validate

FileCompression = Literal["deflate", "bzip2"]

# On codes, deflate's higher levels take three times as long and save almost nothing more.
_ZIP_METHODS: dict[str | None, tuple[int, int | None]] = {
    None: (zipfile.ZIP_STORED, None),
    "deflate": (zipfile.ZIP_DEFLATED, 1),
    "bzip2": (zipfile.ZIP_BZIP2, 9),
}
_FRAMES = "Layers or an iterable of Layers"


class _Manifest(Recipe):
    frames: int
    times: list[float]


class LayersWriter:
    """Appends frames to an open layers file. Get one from `writing_layers`."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._recipe: Recipe | None = None
        self._times: list[float] = []
        self._storing = WriteBehind(archive.fp)

    def __len__(self) -> int:
        return len(self._times)

    def add(self, layers: Layers) -> None:
        """Append a frame. The manifest keeps the recipe of the first."""
        first = self._recipe = self._recipe or layers.recipe
        if _meaning(layers.recipe) != _meaning(first):
            raise InputError("a layers file holds frames for one display at one brightness")
        store_array(self._archive, f"panel/{len(self):06d}", layers.panel)
        store_array(self._archive, f"backlight/{len(self):06d}", layers.backlight)
        self._times.append(float(layers.time))
        self._storing.advance()

    def _store_manifest(self) -> None:
        if self._recipe is None:
            raise InputError("there are no frames to write")
        recipe = self._recipe.model_dump(mode="json")
        manifest = {"format": FORMAT, **recipe, "frames": len(self), "times": self._times}
        store_array(self._archive, "manifest", np.array(json.dumps(manifest)))


def _meaning(recipe: Recipe) -> tuple[object, ...]:
    return recipe.display, recipe.brightness, recipe.requires


@contextmanager
def writing_layers(
    path: str | os.PathLike[str], compression: FileCompression | None = None
) -> Iterator[LayersWriter]:
    """Write a layers file, which appears at `path` only when the block ends well."""
    method, level = _zip_method(compression)
    with (
        replacing(as_path(path, "path")) as file,
        zipfile.ZipFile(file, "w", method, compresslevel=level) as archive,
    ):
        writer = LayersWriter(archive)
        yield writer
        writer._store_manifest()


def _zip_method(compression: str | None) -> tuple[int, int | None]:
    expect(compression, str | None, "compression", "'deflate', 'bzip2' or None")
    if compression not in _ZIP_METHODS:
        raise InputError(unknown("compression", str(compression), get_args(FileCompression)))
    return _ZIP_METHODS[compression]


def write_layers(
    path: str | os.PathLike[str],
    layers: Layers | Iterable[Layers],
    *,
    compression: FileCompression | None = None,
) -> None:
    """Store one frame's Layers, or any iterable of them as a video, in a .npz file.

    A `compression` loses nothing, and `numpy.load` reads it. "deflate" is the quicker, and "bzip2"
    gives the smaller file.
    """
    with writing_layers(path, compression) as writer:
        expect(layers, Layers | Iterable, "layers", _FRAMES)
        for frame in [layers] if isinstance(layers, Layers) else layers:
            expect(frame, Layers, "layers", _FRAMES)
            writer.add(frame)


class LayersFile:
    """An open layers file: a sequence of Layers, each read when it is asked for."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        expect(path, str | os.PathLike, "path", "the path of a layers file")
        self._path = os.fspath(path)
        try:
            self._archive = zipfile.ZipFile(self._path)
        except OSError as error:
            raise InputError(f"cannot read {self._path}: {error.strerror}") from None
        except zipfile.BadZipFile:
            raise InputError(
                f"{self._path} is not a whole layers file: `lumastack render` makes one"
            ) from None
        try:
            manifest = self._read_manifest()
        except BaseException:
            self.close()
            raise
        self.recipe = Recipe(**{key: getattr(manifest, key) for key in Recipe.model_fields})
        self.times = tuple(manifest.times)

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, index: int) -> Layers:
        try:
            index = range(len(self))[operator.index(index)]
        except TypeError:
            raise InputError(f"`index` must be a frame's number, not {index!r:.60}") from None
        panel, backlight = (self._read(f"{part}/{index:06d}") for part in ("panel", "backlight"))
        try:
            return Layers(panel, backlight, self.recipe, self.times[index])
        except InputError as error:
            raise InputError(f"{self._path}, frame {index}: {error}") from None

    def __iter__(self) -> Iterator[Layers]:
        return (self[index] for index in range(len(self)))

    def close(self) -> None:
        self._archive.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _read_manifest(self) -> _Manifest:
        stored = self._read("manifest")
        try:
            header = dict(json.loads(stored.item()))
        except (TypeError, ValueError):
            raise InputError(f"the manifest of {self._path} is not a JSON object") from None
        check_playable(header, self._path)
        manifest = validate(_Manifest, header, f"the manifest of {self._path}")
        if not 0 < manifest.frames == len(manifest.times):
            raise InputError(
                f"the manifest of {self._path} lists {manifest.frames} frames "
                f"and {len(manifest.times)} times"
            )
        return manifest

    def _read(self, key: str) -> NDArray[Any]:
        try:
            return read_array(self._archive, key)
        except KeyError:
            raise InputError(f"{self._path} is not a whole layers file: it has no {key}") from None
        except (ValueError, EOFError, OSError, zipfile.BadZipFile, zlib.error) as error:
            raise InputError(f"{self._path} is damaged at {key}: {error}") from None
