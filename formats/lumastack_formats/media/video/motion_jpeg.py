"""Tell raw Motion JPEG from a photograph that carries further pictures after its own."""

import re
from typing import BinaryIO

START = re.compile(rb"\xff\xd8\xff|\s*--(.*image/jpeg|.{0,7}$)", re.DOTALL)
"""A picture, or a camera's multipart stream, of which a pipe shows only the first bytes."""
_MOST_BYTES = 64 << 20
# Padding or headers. A phone's trailer, which may hold a second picture, is neither.
_BETWEEN = re.compile(rb"(?:[\x00\xff]*|[\t\n\r -~]{1,1024})(?=\xff\xd8\xff)")
_MARKER = re.compile(rb"\xff[^\x00\x01\xd0-\xd8\xff]")
_END = 0xD9
_FRAME_HEADERS = {*range(0xC0, 0xD0)} - {0xC4, 0xC8, 0xCC}
# These announce a stereo pair, a gain map or a depth map.
_ANNOUNCEMENT = re.compile(rb"MPF\x00|http://ns\.adobe\.com/xap/.*(Container|hdrgm)", re.DOTALL)


def is_motion_jpeg(file: BinaryIO) -> bool:
    """Whether a JPEG is followed, unannounced, by another of its size. The file is rewound."""
    file.seek(0)
    data = file.read(_MOST_BYTES)
    file.seek(0)
    header, end = _frame_header(data, 0)
    between = _BETWEEN.match(data, end)
    return bool(header and between and _frame_header(data, between.end())[0] == header)


def _frame_header(data: bytes, position: int) -> tuple[bytes, int]:
    """A JPEG's depth, size and channels, or none if it announces others; and where it ends."""
    header = b""
    while marker := _MARKER.search(data, position):
        kind, body = marker[0][1], marker.end() + 2
        if kind == _END:
            return header, marker.end()
        position = marker.end() + int.from_bytes(data[marker.end() : body])
        if _ANNOUNCEMENT.match(data, body, position):
            return b"", position
        if kind in _FRAME_HEADERS:
            header = data[body : body + 6]
    return header, len(data)
