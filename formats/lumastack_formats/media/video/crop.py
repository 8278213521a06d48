"""The edges that a container says to leave off: MP4's clean aperture, or Matroska's pixel crop."""

import io
import re
import struct
from contextlib import suppress
from operator import truediv
from typing import NamedTuple

import av

# Matroska's Video element, whose first part is PixelWidth.
_VIDEO_ELEMENT = re.compile(rb"\xe0([\x80-\xfe]|[\x40-\x7f].)(?=\xb0[\x81-\x84])", re.DOTALL)
_BOTTOM, _TOP, _LEFT, _RIGHT = 0x54AA, 0x54BB, 0x54CC, 0x54DD


class Crop(NamedTuple):
    shape: tuple[int, int]
    """Of the pictures to which it applies."""
    rows: slice
    columns: slice


def crop_of(stream: av.VideoStream) -> Crop | None:
    """FFmpeg knows it and PyAV does not tell, so it is read from a header that FFmpeg writes."""
    if not re.match("mov|matroska", stream.container.format.name):
        return None
    height, width = stream.codec_context.height, stream.codec_context.width
    if parts := _video_parts(_header(stream, "matroska", {"allow_raw_vfw": "1"})):
        top, bottom, left, right = (parts.get(edge, 0) for edge in (_TOP, _BOTTOM, _LEFT, _RIGHT))
    else:  # Only MOV takes the editing codecs.
        header = _header(stream, "mov", {"movflags": "empty_moov+frag_keyframe"})
        top, bottom, left, right = _aperture_edges(header, height, width)
    if not any((top, bottom, left, right)) or top + bottom >= height or left + right >= width:
        return None
    return Crop((height, width), slice(top, height - bottom), slice(left, width - right))


def _header(stream: av.VideoStream, container: str, options: dict[str, str]) -> bytes:
    header = io.BytesIO()
    with (
        suppress(av.FFmpegError, ValueError),
        av.open(header, "w", format=container, options=options) as copy,
    ):
        copy.add_stream_from_template(stream, opaque=True)
        copy.start_encoding()
    return header.getvalue()


def _aperture_edges(header: bytes, height: int, width: int) -> list[int]:
    """The box holds four fractions: the width and height, and the centre's offsets."""
    _, found, box = header.partition(b"\0\0\0\x28clap")
    if not found:
        return [0] * 4
    numbers = struct.unpack_from(">8i", box)
    wide, tall, right, down = map(truediv, numbers[::2], numbers[1::2])
    rows, columns = (height - tall) / 2, (width - wide) / 2
    return [round(edge) for edge in (rows + down, rows - down, columns + right, columns - right)]


def _video_parts(header: bytes) -> dict[int, int]:
    if not (found := _VIDEO_ELEMENT.search(header)):
        return {}
    parts, body = {}, io.BytesIO(header[found.start(1) :])
    end = _size(body) + body.tell()
    while body.tell() < min(end, len(header) - found.start(1)):
        name = int.from_bytes(_number(body))
        parts[name] = int.from_bytes(body.read(_size(body)))
    return parts


def _number(body: io.BytesIO) -> bytes:
    """In EBML, the leading zeros of a number's first byte count the bytes that follow."""
    first = body.read(1)
    return first + body.read(8 - int.from_bytes(first).bit_length())


def _size(body: io.BytesIO) -> int:
    number = _number(body)
    return int.from_bytes(number) & (1 << 7 * len(number)) - 1
