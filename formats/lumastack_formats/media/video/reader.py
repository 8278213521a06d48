"""Video, demultiplexed and decoded by FFmpeg, which sees one open file and nothing else."""

import os
from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import replace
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
from lumastack_formats.media.video.frames import UNSPECIFIED, FrameConverter
from lumastack_formats.media.video.truncation import is_truncated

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
_MOST_THREADS = 16
_DAMAGED = "it is a damaged or truncated video; copy or export it again"
_CUT_FRAME = "it is truncated within a frame; export it again, or check the size given for it"
_ALPHA_DECODERS = {"vp8": "libvpx", "vp9": "libvpx-vp9"}


class Video:
    is_video = True

    def __init__(self, file: BinaryIO) -> None:
        if is_truncated(file):
            raise InputError("it is truncated; copy or download it again")
        self._file = file
        self._limits = current_limits()
        with self._open() as container:
            stream = video_stream(container, self._limits)
            seconds = (container.duration or 0) / av.time_base
            self.frame_count: int | None = stream.frames or round(seconds / _period(stream)) or None
            self._cost = _cost(stream)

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
        return open_confined(_Nameless(self._file), self._limits)


def open_confined(file: Any, limits: Limits) -> InputContainer:
    """`file` has `read`, and `seek` and `tell` unless it is a pipe."""
    try:
        container: InputContainer = av.open(
            file, "r", options={**_CONFINED, **pixel_cap(limits)}, **_LENIENT
        )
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
    try:
        for picture in pictures:
            limits.check_size(picture.width, picture.height)
            ticks = picture.best_effort_timestamp
            stamp = None if ticks is None else ticks * (stream.time_base or 0)
            if converter is None:
                converter = FrameConverter(picture, stream.sample_aspect_ratio, matrix)
            elif stamp is None or last_stamp is None or stamp <= last_stamp:
                time += _period(stream)
            else:
                time += float(stamp - last_stamp)
            last_stamp = stamp
            yield replace(convert(converter, picture), time=round(time, 9))
    except av.FFmpegError as error:
        raise InputError(f"it is a damaged or truncated video ({error.strerror})") from None
    if converter is None:
        raise InputError("it has no frame that can be decoded")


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
    pictures = _HELD_PICTURES + min((os.cpu_count() or 1) + 1, _MOST_THREADS)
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


def decoded(
    container: InputContainer, stream: av.VideoStream, bytes_read: Callable[[], int]
) -> Iterator[av.VideoFrame]:
    """The stream's pictures in the order that they are shown. Damage raises InputError."""
    decoder = stream.codec_context
    # Every VP8 key frame says BT.601 (RFC 6386, 9.2), which hides any tag of the container.
    is_vp8, matrix, levels = decoder.name == "vp8", decoder.colorspace, decoder.color_range
    # FFmpeg's own VP8 and VP9 decoders drop the alpha channel.
    has_alpha = {key.lower(): value for key, value in stream.metadata.items()}.get("alpha_mode")
    if has_alpha == "1" and decoder.name in _ALPHA_DECODERS:
        decoder = av.Codec(_ALPHA_DECODERS[decoder.name], "r").create("video")
    decoder.thread_type = "AUTO"
    started, end = False, 0
    for packet in container.demux(stream):
        # A broadcast recording can begin between key frames.
        started = started or packet.is_keyframe
        if started and packet.is_corrupt:
            raise InputError(_CUT_FRAME if container.format.name == "rawvideo" else _DAMAGED)
        end = max(end, (packet.pos or 0) + packet.size)
        try:
            pictures = decoder.decode(packet)
        except av.InvalidDataError:
            if started:
                raise
            continue
        for picture in pictures:
            if picture.is_corrupt:
                raise InputError(_DAMAGED)
            if is_vp8 and matrix != UNSPECIFIED:
                picture.colorspace = matrix
            if is_vp8 and levels:
                picture.color_range = levels
            yield picture
    # FFmpeg takes part of a Y4M frame for the end of the file.
    if container.format.name == "yuv4mpegpipe" and bytes_read() > end:
        raise InputError(_DAMAGED)
