"""Detect a truncated video, which FFmpeg would play up to the cut with no error."""

import os
from collections.abc import Callable
from typing import BinaryIO

from av.container import InputContainer

from lumastack_formats.errors import InputError

_MP4_BOXES = b"ftyp meta moov mdat moof free skip wide uuid sidx".split()
_OVERSTATED_BOXES = b"mdat free skip uuid".split()
_EBML = b"\x1a\x45\xdf\xa3"
_MATROSKA_SEGMENT = b"\x18\x53\x80\x67"


def is_truncated(file: BinaryIO) -> bool:
    """Whether a top-level part of an MP4, MOV, Matroska, WebM or AVI file runs past its end."""
    return bool(_cut_part(file))


def has_every_sample(file: BinaryIO, open_container: Callable[[], InputContainer]) -> bool:
    """Whether the part that `is_truncated` is only one whose size some programs overstate."""
    part, size = _cut_part(file), file.seek(0, os.SEEK_END)
    is_avi = part.startswith(b"RIFF")
    if not is_avi and part[4:8] not in _OVERSTATED_BOXES:
        return False
    try:
        container = open_container()
    except InputError:
        return False
    with container:
        for stream in container.streams:
            index = stream.index_entries
            if any(entry.pos + entry.size > size for entry in index):
                return False
            # An AVI's index is at its end, and is the first thing to be lost.
            is_counted = is_avi and stream.type == "video"
            if is_counted and not (len(index) and index[-1].timestamp + 1 >= stream.frames):
                return False
    return True


def _cut_part(file: BinaryIO) -> bytes:
    """The header of the part that runs past the end, if one does."""
    size = file.seek(0, os.SEEK_END)
    position, header = 0, b""
    while position < size:
        file.seek(position)
        if not (length := _part_length(header := file.read(16))):
            return b""
        position += length
    return header if position > size else b""


def _part_length(header: bytes) -> int:
    """0 if the part is of no known kind or, as in a live recording, does not give its length."""
    if header[4:8] in _MP4_BOXES:
        length = int.from_bytes(header[:4])
        return int.from_bytes(header[8:16]) if length == 1 else length
    if header[:4] == b"RIFF":
        length = int.from_bytes(header[4:8], "little")
        return 0 if length == 0xFFFFFFFF else 8 + length
    if header[:4] in (_EBML, _MATROSKA_SEGMENT) and len(header) > 4 and header[4]:
        width = 9 - header[4].bit_length()
        unknown = (1 << 7 * width) - 1
        length = int.from_bytes(header[4 : 4 + width]) & unknown
        return 0 if length == unknown else 4 + width + length
    return 0
