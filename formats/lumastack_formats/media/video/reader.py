"""Video, demultiplexed and decoded by FFmpeg, which sees one open file and nothing else."""

import math
import os
from collections.abc import Callable, Generator, Iterable
from dataclasses import replace
from itertools import islice
from typing import Any, BinaryIO, TypeVar

import av
from av.container import InputContainer
from av.stream import Disposition
from av.video.reformatter import Colorspace

from lumastack_formats.errors import InputError
from lumastack_formats.image.encoding import keeps_codes
from lumastack_formats.image.frame import Frame
from lumastack_formats.image.ycbcr import Coding, YCbCr
from lumastack_formats.media.cost import (
    ALPHA_BYTES,
    CODES_BYTES,
    CONVERTED_BYTES,
    CURVE_BYTES,
    Cost,
)
from lumastack_formats.media.limits import Limits, current_limits
from lumastack_formats.media.timing import FPS_IF_UNSTATED
from lumastack_formats.media.video.crop import crop_of
from lumastack_formats.media.video.decoding import decoded, decoder_threads
from lumastack_formats.media.video.deinterlacing import deinterlaced
from lumastack_formats.media.video.frames import FrameConverter
from lumastack_formats.media.video.motion_jpeg import START
from lumastack_formats.media.video.truncation import has_every_sample, is_truncated

Source = TypeVar("Source", bound=Frame | YCbCr)

# Playlists and concat scripts would make FFmpeg open the files and addresses that they name.
_CONFINED = {
    "format_whitelist": "mov,matroska,avi,yuv4mpegpipe,mpegts,mpeg,mpegvideo,flv,asf,ogg,mxf,dv,"
    "ivf,nut,h264,hevc,apng",
    "protocol_whitelist": "none",
}
# PyAV 18, the last for Python 3.11, raises on tags that are not UTF-8. Later ones lack the option.
_LENIENT: dict[str, Any] = {"metadata_errors": "replace"} if av.__version__[:3] == "18." else {}
_PADDING_PIXELS = 1 << 21
_HELD_PICTURES = 20  # for reference and reordering, beside one for each thread
# The clock of these can jump. FFmpeg's own program takes a gap of over 10 s for that.
_JUMPING_CLOCKS, _LONGEST_GAP = ("mpegts", "mpeg"), 10
_COUNTED_PACKETS = 300


class Video:
    is_video = True

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._limits = current_limits()
        if is_truncated(file) and not has_every_sample(file, self._open):
            raise InputError("it is truncated; copy or download it again")
        size = file.seek(0, os.SEEK_END)
        with self._open() as container:
            stream = video_stream(container, self._limits)
            self._cost = _cost(stream)
            self.frame_count: int | None = _frame_count(container, stream, size) or None

    def cost(self) -> Cost:
        return self._cost

    def frames(self) -> Generator[Frame]:
        with self._open() as container:
            stream = video_stream(container, self._limits)
            pictures = decoded(container, stream, self._file.tell)
            yield from timed_frames(pictures, stream, self._limits)

    def frames_or_planes(self, suits: Callable[[Coding], bool]) -> Generator[Frame | YCbCr]:
        """As `frames`, but a picture whose coding `suits` is left as the decoder's planes."""

        def convert(converter: FrameConverter, picture: av.VideoFrame) -> Frame | YCbCr:
            planes = converter.as_planes(picture)
            return planes if planes and suits(planes.coding) else converter.convert(picture)

        with self._open() as container:
            stream = video_stream(container, self._limits)
            pictures = decoded(container, stream, self._file.tell)
            yield from _timed(pictures, stream, self._limits, None, convert)

    def _open(self) -> InputContainer:
        self._file.seek(0)
        head = self._file.read(1024)
        self._file.seek(0)
        return open_confined(_Nameless(self._file), self._limits, head)


def open_confined(file: Any, limits: Limits, head: bytes = b"") -> InputContainer:
    """`file` has `read`, and `seek` and `tell` unless it is a pipe. `head` is how it begins."""
    options = {**_CONFINED, **pixel_cap(limits)}
    # FFmpeg's guess would take Motion JPEG for a still, and may find it within other files.
    if kind := "mjpeg" if START.match(head) else None:
        options["format_whitelist"] = kind
    try:
        container: InputContainer = av.open(file, "r", kind, options=options, **_LENIENT)
    except av.FFmpegError:
        raise InputError("it is not a picture or a video in a supported format") from None
    return container


def video_stream(container: InputContainer, limits: Limits) -> av.VideoStream:
    """The track that a player would show: the first marked as default, or else the first."""
    streams = [
        stream
        for stream in container.streams.video
        if not stream.disposition & Disposition.attached_pic
    ]
    if not streams:
        raise InputError("it holds no video")
    stream = next((each for each in streams if each.disposition & Disposition.default), streams[0])
    if stream.codec_context is None:
        raise InputError("its video codec is not supported; convert it to H.264")
    decoder = stream.codec_context
    limits.check_size(decoder.width, decoder.height)
    decoder.options = {**decoder.options, **pixel_cap(limits)}
    return stream


def timed_frames(
    pictures: Iterable[av.VideoFrame],
    stream: av.VideoStream,
    limits: Limits,
    matrix: Colorspace | None = None,
) -> Generator[Frame]:
    """The stream's pictures as Frames, with times from 0. `matrix` overrides their own."""
    return _timed(pictures, stream, limits, matrix, FrameConverter.convert)


def _timed(
    pictures: Iterable[av.VideoFrame],
    stream: av.VideoStream,
    limits: Limits,
    matrix: Colorspace | None,
    convert: Callable[[FrameConverter, av.VideoFrame], Source],
) -> Generator[Source]:
    converter = None
    time, last_stamp = 0.0, None
    longest = _LONGEST_GAP if stream.container.format.name in _JUMPING_CLOCKS else math.inf
    crop, aspect = crop_of(stream), stream.sample_aspect_ratio
    try:
        for picture in deinterlaced(pictures, stream):
            limits.check_size(picture.width, picture.height)
            ticks = picture.best_effort_timestamp
            stamp = None if ticks is None else ticks * (stream.time_base or 0)
            if converter is None:
                converter = FrameConverter(picture, aspect, matrix, crop)
                first_coded = stream.codec_context.sample_aspect_ratio
            elif stamp is None or last_stamp is None or not 0 < stamp - last_stamp <= longest:
                time += _period(stream)
            else:
                time += float(stamp - last_stamp)
            last_stamp = stamp
            if picture.key_frame:  # The decoder is a few pictures ahead, but changes only at one.
                coded = stream.codec_context.sample_aspect_ratio
                converter = converter.with_pixel_aspect(aspect if coded == first_coded else coded)
            yield replace(convert(converter, picture), time=round(time, 9))
    except av.PatchWelcomeError:
        raise InputError(
            "it needs a feature that FFmpeg lacks, such as Ogg video files joined in one; "
            "give the parts separately, or convert it to H.264"
        ) from None
    except av.FFmpegError as error:
        raise InputError(f"it is a damaged or truncated video ({error.strerror})") from None
    if converter is None:
        raise InputError("it has no frame that can be decoded")


def _frame_count(container: InputContainer, stream: av.VideoStream, size: int) -> int:
    """By the header, or by the first packets' share of the file if the header seems wrong."""
    seconds = (container.duration or 0) / av.time_base
    by_header = stream.frames or round(seconds / _period(stream))
    # An AVI that was written to a pipe states a length that is beyond belief.
    if container.format.name not in _JUMPING_CLOCKS and by_header <= size:
        return by_header
    try:
        places = [p.pos for p in islice(container.demux(stream), _COUNTED_PACKETS) if p.size]
    except av.FFmpegError:
        return by_header
    if len(places) < _COUNTED_PACKETS:
        return len(places)
    by_size = round(len(places) * size / max(filter(None, places), default=size))
    return by_header if by_size / 2 < by_header < by_size * 2 else by_size


def _cost(stream: av.VideoStream) -> Cost:
    decoder = stream.codec_context
    width = max(round(decoder.width * (stream.sample_aspect_ratio or 1)), decoder.width)
    layout = decoder.format or av.VideoFormat("rgba64le")
    tags = map(str.lower, stream.metadata)
    if not keeps_codes(decoder.color_trc):
        each = CURVE_BYTES
    elif layout.has_palette or "alpha_mode" in tags or any(c.is_alpha for c in layout.components):
        each = ALPHA_BYTES
    else:
        each = CODES_BYTES if all(c.bits <= 8 for c in layout.components) else CONVERTED_BYTES
    pictures = _HELD_PICTURES + decoder_threads()
    held = pictures * decoder.width * decoder.height * layout.padded_bits_per_pixel // 8
    return Cost.whole(width, decoder.height, each).plus(held)


def _period(stream: av.VideoStream) -> float:
    return 1 / float(stream.guessed_rate or FPS_IF_UNSTATED)


def pixel_cap(limits: Limits) -> dict[str, str]:
    """FFmpeg counts the padding of its rows. This stops it where no header gave the size."""
    return {"max_pixels": str(limits.pixels + _PADDING_PIXELS)}


class _Nameless:
    """A file without its name, whose suffix FFmpeg would take as a hint."""

    def __init__(self, file: BinaryIO) -> None:
        self.read, self.tell, self._file = file.read, file.tell, file

    def seek(self, offset: int, whence: int) -> int:
        try:
            return self._file.seek(offset, whence)
        except (OSError, ValueError, OverflowError):
            return -1
