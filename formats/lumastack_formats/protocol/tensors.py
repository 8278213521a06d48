"""The safetensors layout, written with one copy and read with none.

The library copies a frame twice to write it and once to read it, and holds the GIL throughout.
A message is the length of a JSON header, that header, and the tensors' bytes with no gaps.
"""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, Field, ValidationError

from lumastack_formats.errors import InputError

LONG_BYTES = 32 << 20
"""Copying a message this long on an event loop would hold it up."""

_PIECE_BYTES = 1 << 20
_LENGTH_BYTES = 8
_LONGEST_HEADER = 1 << 16
_TYPES: dict[str, np.dtype[Any]] = {
    "BOOL": np.dtype(bool),
    **{f"{kind.upper()}{8 * n}": np.dtype(f"<{kind}{n}") for kind in "ui" for n in (1, 2, 4, 8)},
    **{f"F{8 * n}": np.dtype(f"<f{n}") for n in (2, 4, 8)},
}
_NAMES = {dtype: name for name, dtype in _TYPES.items()}
_Count = Annotated[int, Field(strict=True, ge=0, lt=1 << 40)]


class _Entry(BaseModel):
    dtype: str
    shape: list[_Count] = Field(max_length=16)
    data_offsets: tuple[_Count, _Count]


def pack(tensors: Mapping[str, NDArray[Any]]) -> bytes:
    header, parts, end = {}, [], 0
    # With the widest type first, each tensor is aligned.
    for name, tensor in sorted(tensors.items(), key=lambda item: -item[1].itemsize):
        stored = np.asarray(tensor, tensor.dtype.newbyteorder("<"), order="C")
        start, end = end, end + stored.nbytes
        kind = _NAMES[stored.dtype]
        header[name] = {"dtype": kind, "shape": stored.shape, "data_offsets": (start, end)}
        parts.append(stored.reshape(-1).data)
    text = json.dumps(header, separators=(",", ":")).encode()
    text += b" " * (-len(text) % _LENGTH_BYTES)
    return joined([len(text).to_bytes(_LENGTH_BYTES, "little"), text, *parts])


def joined(parts: Sequence[bytes | memoryview]) -> bytes:
    """Python lets other threads run during a long join only if every part is `bytes`."""
    is_short = sum(memoryview(part).nbytes for part in parts) < LONG_BYTES
    if is_short or all(isinstance(part, bytes) for part in parts):
        return b"".join(parts)
    views = [memoryview(part).cast("B") for part in parts]
    return b"".join(
        bytes(view[start : start + _PIECE_BYTES])
        for view in views
        for start in range(0, len(view), _PIECE_BYTES)
    )


def unpack(data: bytes) -> dict[str, NDArray[Any]]:
    """Read-only views of `data`."""
    length = int.from_bytes(data[:_LENGTH_BYTES], "little")
    if length > min(len(data) - _LENGTH_BYTES, _LONGEST_HEADER):
        raise _invalid("its header is cut short or too long")
    body = memoryview(data)[_LENGTH_BYTES + length :]
    entries = _entries(data[_LENGTH_BYTES : _LENGTH_BYTES + length])
    tensors, end = {}, 0
    for name, entry in sorted(entries.items(), key=lambda item: item[1].data_offsets):
        if (dtype := _TYPES.get(entry.dtype)) is None:
            raise InputError(
                f"a binary message holds tensors of the unusable type {entry.dtype!r:.20}"
            )
        start, end = end, end + math.prod(entry.shape) * dtype.itemsize
        if entry.data_offsets != (start, end) or end > len(body):
            raise _invalid(f"the bytes of {name!r:.40} do not match its shape")
        try:
            tensor = np.frombuffer(body[start:end], dtype).reshape(entry.shape)
        except ValueError:
            raise _invalid(f"the shape of {name!r:.40} is too large") from None
        tensors[name] = tensor if tensor.flags.aligned else tensor.copy()
    if end != len(body):
        raise _invalid("bytes follow its last tensor")
    return tensors


def _entries(header: bytes) -> dict[str, _Entry]:
    try:
        listed = json.loads(header)
        if isinstance(listed, dict):
            listed.pop("__metadata__", None)
            return {name: _Entry.model_validate(entry) for name, entry in listed.items()}
    except (ValidationError, ValueError, RecursionError):
        pass
    raise _invalid("its header does not give each tensor's dtype, shape and data_offsets")


def _invalid(reason: str) -> InputError:
    return InputError(f"a binary message is not valid safetensors: {reason}")
