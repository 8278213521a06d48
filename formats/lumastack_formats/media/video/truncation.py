"""Detect a truncated video, which FFmpeg would play up to the cut with no error."""

import os
from typing import BinaryIO

_MP4_BOXES = b"ftyp meta moov mdat moof free skip wide uuid sidx".split()
_EBML = b"\x1a\x45\xdf\xa3"
_MATROSKA_SEGMENT = b"\x18\x53\x80\x67"


def is_truncated(file: BinaryIO) -> bool:
    """Whether a top-level part of an MP4, MOV, Matroska, WebM or AVI file runs past its end."""
    size = file.seek(0, os.SEEK_END)
    position = 0
    while position < size:
        file.seek(position)
        if not (length := _part_length(file.read(16))):
            return False
        position += length
    return position > size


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
