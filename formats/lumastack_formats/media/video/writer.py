"""Linear light as H.264 in MP4, tagged as sRGB."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from fractions import Fraction
from typing import BinaryIO

import av
import numpy as np
from av.container import OutputContainer
from av.video.reformatter import ColorPrimaries, ColorRange, Colorspace, ColorTrc, VideoReformatter
from numpy.typing import ArrayLike, NDArray

from lumastack_formats.colour import srgb
from lumastack_formats.errors import InputError
from lumastack_formats.media.video.frames import CHROMA_SITING, EXACT

_TICK = Fraction(1, 90_000)
_BT709_MATRIX = 1


class VideoWriter:
    """Appends frames to an open MP4 file. Get one from `writing_video`."""

    def __init__(self, container: OutputContainer, rate: float) -> None:
        self._container = container
        self._rate = Fraction(min(max(rate, 0.01), 1000)).limit_denominator(1001)
        self._period = round(1 / (self._rate * _TICK))
        self._reformatter = VideoReformatter()
        self._stream: av.VideoStream | None = None
        self._last_time = 0.0
        self._ticks = 0

    def add(self, light: ArrayLike, time: float) -> None:
        """Append (height, width, 3) light at `time` seconds.

        The video starts at its first frame. One whose time does not advance, as where a
        recording loops, follows the last at the nominal rate.
        """
        self.add_codes(srgb.encode(light), time)

    def add_codes(self, codes: NDArray[np.uint8], time: float) -> None:
        """As `add`, for sRGB codes."""
        picture = av.VideoFrame.from_ndarray(codes, "rgb24")
        if self._stream is None:
            self._stream = self._add_stream(picture.width, picture.height)
        else:
            step = round(time / _TICK) - round(self._last_time / _TICK)
            self._ticks += step if 0 < step < 1 << 31 else self._period
        self._last_time = time
        encoder = self._stream.codec_context
        picture = self._reformatter.reformat(
            picture,
            encoder.width,
            encoder.height,
            encoder.pix_fmt,
            dst_colorspace=Colorspace.ITU709,
            dst_color_range=ColorRange.MPEG,
            interpolation=EXACT,
        )
        picture.pts, picture.time_base = self._ticks, _TICK
        self._encode(picture)

    def _add_stream(self, width: int, height: int) -> av.VideoStream:
        # Without B-frames, packets stay in order and uneven times need no edit list.
        options = {"crf": "14", "preset": "veryfast", "bf": "0", **CHROMA_SITING}
        stream = self._container.add_stream("h264", self._rate, options, time_base=_TICK)
        encoder = stream.codec_context
        encoder.width, encoder.height, encoder.thread_type = width, height, "FRAME"
        # 4:2:0 plays everywhere, but H.264 has it only at even sizes.
        encoder.pix_fmt = "yuv444p" if width % 2 or height % 2 else "yuv420p"
        encoder.colorspace, encoder.color_range = _BT709_MATRIX, ColorRange.MPEG
        encoder.color_primaries, encoder.color_trc = ColorPrimaries.BT709, ColorTrc.IEC61966_2_1
        return stream

    def _encode(self, picture: av.VideoFrame | None) -> None:
        """None flushes the encoder."""
        if self._stream is None:
            raise InputError("there are no frames to write")
        for packet in self._stream.encode(picture):
            packet.duration = self._period
            self._container.mux(packet)


@contextmanager
def writing_mp4(file: BinaryIO, rate: float) -> Iterator[VideoWriter]:
    container = av.open(file, "w", format="mp4")
    try:
        writer = VideoWriter(container, rate)
        yield writer
        writer._encode(None)
    except BaseException:
        with suppress(
            av.FFmpegError, OSError
        ):  # It would hide the first error, such as a full disk.
            container.close()
        raise
    container.close()
