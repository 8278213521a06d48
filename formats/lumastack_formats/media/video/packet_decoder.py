"""Decode live video, one packet at a time, to the colours that the file reader gives."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple, cast

import av

from lumastack_formats.errors import InputError
from lumastack_formats.image.frame import Frame
from lumastack_formats.media.limits import current_limits, limited
from lumastack_formats.media.video.frames import FrameConverter
from lumastack_formats.protocol import wire

_DECODERS = {"av1": "libdav1d"}
_OPTIONS = {"av1": {"max_frame_delay": "1"}}
_MOST_HELD = 64
# FFmpeg rounds a row up to its widest vector before it counts the pixels, and pads to blocks.
_PADDING = 64


class Decoded(NamedTuple):
    seq: int
    """Of the packet that held the picture."""
    frame: Callable[[], Frame]
    """Converts the colours, on one thread at a time. A dropped picture is spared that."""


class PacketDecoder:
    """For one stream. Packets depend on each other, so it must be given every one, in order.

    It keeps the limits that are in force when it is made.
    """

    def __init__(self, codec: wire.Codec) -> None:
        self._limits = current_limits()
        self._codec = codec
        context = av.CodecContext.create(_DECODERS.get(codec, codec), "r")
        self._decoder = cast(av.VideoCodecContext, context)
        # The decoder reads the size in a header, and refuses before it makes room for a picture.
        room = int((self._limits.pixels**0.5 + _PADDING) ** 2)
        self._decoder.options = {"max_pixels": str(room), **_OPTIONS.get(codec, {})}
        self._decoder.thread_type = (
            "SLICE"  # Frame threading would add a frame of latency for each thread.
        )
        self._converter: FrameConverter | None = None
        self._labels: dict[int, tuple[float | None, float | None]] = {}

    @property
    def size(self) -> tuple[int, int]:
        """The width and height of the latest picture."""
        return self._decoder.width, self._decoder.height

    def decode(
        self, seq: int, data: bytes, time: float | None = None, white_nits: float | None = None
    ) -> list[Decoded]:
        """The pictures that this packet completes: its own, unless the codec reorders them."""
        if not data:
            raise InputError("the packet is empty: send one picture's bytes")
        self._labels[seq] = time, white_nits
        if len(self._labels) > _MOST_HELD:
            del self._labels[next(iter(self._labels))]
        packet = av.Packet(len(data))  # This buffer has the padding that decoders read into.
        packet.update(data)
        packet.pts = seq
        try:
            pictures = self._decoder.decode(packet)
        except av.FFmpegError:
            self._check_size(self._decoder.width, self._decoder.height)
            raise InputError(
                f"the packet is damaged, is not {self._codec}, or has over {self._limits.pixels:,} "
                "pixels (LUMASTACK_MAX_PIXELS): begin again from a key frame"
            ) from None
        return [self._decoded(picture, seq) for picture in pictures]

    def finish(self) -> list[Decoded]:
        """The pictures still held for reordering, if they are sound."""
        try:
            last = max(self._labels, default=0)
            return [self._decoded(picture, last) for picture in self._decoder.decode(None)]
        except (av.FFmpegError, InputError):
            return []

    def _decoded(self, picture: av.VideoFrame, seq: int) -> Decoded:
        self._check_size(picture.width, picture.height)
        if picture.is_corrupt:
            raise InputError("the packet is damaged: begin again from a key frame")
        if self._converter is None:
            self._converter = FrameConverter(picture, self._decoder.sample_aspect_ratio)
        elif picture.key_frame:
            self._converter = self._converter.with_pixel_aspect(self._decoder.sample_aspect_ratio)
        seq = seq if picture.pts is None else picture.pts
        labels = self._labels.pop(seq, (None, None))
        return Decoded(seq, partial(self._convert, self._converter, picture, *labels))

    def _convert(
        self,
        converter: FrameConverter,
        picture: av.VideoFrame,
        time: float | None,
        white_nits: float | None,
    ) -> Frame:
        try:
            with limited(pixels=self._limits.pixels):
                frame = converter.convert(picture)
        except (InputError, av.FFmpegError) as error:
            raise InputError(f"cannot read the packet: {error}") from None
        return replace(frame, time=time, white_nits=white_nits or frame.white_nits)

    def _check_size(self, width: int, height: int) -> None:
        try:
            self._limits.check_size(width, height)
        except InputError as error:
            raise InputError(f"cannot read the packet: {error}") from None
