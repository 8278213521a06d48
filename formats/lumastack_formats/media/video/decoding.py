"""From a container's packets to pictures, with those checks for damage that no sound file trips."""

import math
import os
from collections.abc import Callable, Iterable, Iterator
from typing import TypeAlias, cast

import av
from av.container import InputContainer

from lumastack_formats.errors import InputError, warn
from lumastack_formats.media.video.frames import UNSPECIFIED

_Packet: TypeAlias = "av.Packet[av.VideoStream]"

_DAMAGED = "it is a damaged or truncated video; copy or export it again"
_CUT_FRAME = "it is truncated within a frame; export it again, or check the size given for it"
_ALPHA_DECODERS = {"vp8": "libvpx", "vp9": "libvpx-vp9"}
_MOST_OF_A_FILE = 0.8
_H264_SLICES = range(1, 6)
_MOST_WITHOUT_SLICES = 1 << 16  # bytes
_MOST_THREADS = 16


def decoder_threads() -> int:
    """One for each processor. FFmpeg would add another, which only costs time and a picture."""
    allowed = getattr(os, "sched_getaffinity", None)
    return min(len(allowed(0)) if allowed else os.cpu_count() or 1, _MOST_THREADS)


def decoded(
    container: InputContainer, stream: av.VideoStream, bytes_read: Callable[[], int]
) -> Iterator[av.VideoFrame]:
    """The stream's pictures in the order that they are shown. Damage raises InputError."""
    decoder, kind = stream.codec_context, container.format.name
    # Every VP8 key frame says BT.601 (RFC 6386, 9.2), which hides any tag of the container.
    is_vp8, matrix, levels = decoder.name == "vp8", decoder.colorspace, decoder.color_range
    # FFmpeg's own VP8 and VP9 decoders drop the alpha channel.
    has_alpha = {key.lower(): value for key, value in stream.metadata.items()}.get("alpha_mode")
    if has_alpha == "1" and decoder.name in _ALPHA_DECODERS:
        decoder = av.Codec(_ALPHA_DECODERS[decoder.name], "r").create("video")
    decoder.thread_type, decoder.thread_count = "AUTO", decoder_threads()
    started, end, since_flagged = False, 0, math.inf
    for packet in _with_pictures(container.demux(stream), stream):
        if packet is not None:
            # A broadcast recording can begin between key frames.
            started = started or packet.is_keyframe
            if started and _is_cut(packet, kind):
                raise InputError(_CUT_FRAME if kind == "rawvideo" else _DAMAGED)
            since_flagged = 0 if packet.is_corrupt else since_flagged + 1
            since_flagged = math.inf if packet.is_keyframe and since_flagged else since_flagged
            end = max(end, (packet.pos or 0) + packet.size)
        try:
            pictures = decoder.decode(packet)
        except av.InvalidDataError:
            if started:
                raise
            continue
        for picture in pictures:
            if picture.is_corrupt:
                if started:
                    raise InputError(_DAMAGED)
                continue
            if is_vp8 and matrix != UNSPECIFIED:
                picture.colorspace = matrix
            if is_vp8 and levels:
                picture.color_range = levels
            yield picture
    # At a join a key frame follows. FFmpeg may flag the packet before the one that was cut.
    if kind == "mpegts" and since_flagged < 2:
        raise InputError(_DAMAGED)
    has_successor = len(container.streams.video) > 1 and end < _MOST_OF_A_FILE * bytes_read()
    if kind == "mpegts" and started and has_successor:
        warn("the video goes on in another track, which is not read: convert it first")
    # FFmpeg takes part of a Y4M frame for the end of the file.
    if kind == "yuv4mpegpipe" and bytes_read() > end + len("FRAME"):
        raise InputError(_DAMAGED)


def _is_cut(packet: _Packet, container: str) -> bool:
    if container == "mjpeg":  # FFmpeg only looks for the next picture's start.
        return bytes(packet).rfind(b"\xff\xd9") < bytes(packet).rfind(b"\xff\xda")
    # A transport stream's counters also jump where two sound segments were joined.
    return packet.is_corrupt and container != "mpegts"


def _with_pictures(
    packets: Iterable[_Packet], stream: av.VideoStream
) -> Iterator["_Packet | None"]:
    """The packets that hold a picture, and then None, which flushes the decoder.

    A decoder takes an empty packet, which repeats a frame of Theora, for the end. That of H.264
    calls one with no slice damaged, so its notes and parameters join the next packet.
    """
    header = stream.codec_context.extradata or b""
    is_avc = stream.codec_context.name == "h264" and len(header) > 4 and header[0] == 1
    held = b""
    for packet in packets:
        if is_avc and not packet.is_corrupt and _lacks_slices(packet, (header[4] & 3) + 1):
            held = held + bytes(packet) if len(held) < _MOST_WITHOUT_SLICES else b""
        elif packet.size:
            yield _prefixed(held, packet) if held else packet
            held = b""
    yield None


def _lacks_slices(packet: _Packet, length_bytes: int) -> bool:
    if packet.size > _MOST_WITHOUT_SLICES:
        return False
    units, position = bytes(packet), 0
    while (unit := position + length_bytes) < len(units):
        length = int.from_bytes(units[position:unit])
        if not length or units[unit] & 31 in _H264_SLICES:
            return False
        position = unit + length
    return position == len(units)


def _prefixed(units: bytes, packet: _Packet) -> _Packet:
    joined = cast(_Packet, av.Packet(len(units) + packet.size))
    joined.update(units + bytes(packet))
    for name in "pts", "dts", "time_base", "is_keyframe", "is_corrupt":
        setattr(joined, name, getattr(packet, name))
    return joined
