"""A frame saved as a stream's binary message, which lets a job take any Frame."""

from collections.abc import Generator
from dataclasses import replace

from lumastack_formats.errors import InputError
from lumastack_formats.image.frame import Frame
from lumastack_formats.media.cost import Cost
from lumastack_formats.media.limits import check_size
from lumastack_formats.protocol import wire


class SavedMessage:
    is_video = False
    frame_count: int | None = 1

    def __init__(self, data: bytes) -> None:
        published = wire.decode_frame(data)
        if isinstance(published.picture, bytes):
            raise InputError("it wraps another file; send that file itself")
        if published.picture.ndim == 3:  # Frame refuses any other shape.
            check_size(published.picture.shape[1], published.picture.shape[0])
        self._frame = Frame(published.picture, white_nits=published.white_nits)

    def cost(self) -> Cost:
        pixels = self._frame.pixels
        return Cost(pixels.shape[1], len(pixels), pixels.dtype == "uint8", 3 * pixels.nbytes)

    def frames(self) -> Generator[Frame]:
        yield replace(self._frame, time=0.0)
