"""Turn a caller's source, display and options into the data that the server takes."""

import io
import json
import os
import tempfile
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from lumastack.images import PillowImage, in_memory
from lumastack_formats.arguments import expect_number
from lumastack_formats.display.loading import DisplaySource, load_display, presets
from lumastack_formats.errors import InputError, expect
from lumastack_formats.image.frame import Frame
from lumastack_formats.protocol.wire import Published, encode_frame


def upload(
    source: str | os.PathLike[str] | bytes | Frame | PillowImage, fps: float | None
) -> tuple[str, BinaryIO]:
    """Return the upload's name and an open file, which the caller closes."""
    if isinstance(source, PillowImage):
        source = in_memory(source)
    expect(source, str | os.PathLike | bytes | Frame, "source", "a path, a file's bytes or a Frame")
    expect_number(fps, "fps", "a number of frames a second")
    if fps is not None and (isinstance(source, bytes | Frame) or Path(source).is_file()):
        raise InputError("a job takes fps only with a folder of frames; leave it out")
    if isinstance(source, Frame):
        return "frame", io.BytesIO(encode_frame(Published.of(source)))
    if isinstance(source, bytes):
        return "upload", io.BytesIO(source)
    path = Path(source)
    name = path.name.encode(errors="replace").decode()
    try:
        return name or "folder", _pack_folder(path, fps) if path.is_dir() else path.open("rb")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def _pack_folder(folder: Path, fps: float | None) -> BinaryIO:
    from lumastack_formats.media.reading import pack_folder

    with ExitStack() as on_failure:
        file = on_failure.enter_context(tempfile.TemporaryFile())
        pack_folder(folder, file, fps)
        file.seek(0)
        on_failure.pop_all()
    return file


def display_data(display: DisplaySource) -> str | dict[str, Any]:
    """A preset's name or a whole profile: a file is read here, never by the server."""
    if isinstance(display, str) and display in presets():
        return display
    return load_display(display).model_dump(mode="json")


def check_method(method: str | None) -> None:
    expect(method, str | None, "method", "the name of a method that the server has")


def options_data(options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: _json_value(name, value) for name, value in options.items()}


def _json_value(name: str, value: object) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    try:
        return json.loads(json.dumps(value, allow_nan=False))
    except (TypeError, ValueError):
        raise InputError(f"the option {name!r} cannot be {value!r:.60}") from None
