"""The samples of one picture, from a decoder of FFmpeg's that is given the whole file."""

from typing import Any

import av
import numpy as np
from av.video.plane import VideoPlane
from numpy.typing import NDArray

from lumastack_formats.media.stills.raster import damaged, unsupported, widened


def decode(data: bytes, codec: str, kind: str) -> NDArray[Any]:
    """(height, width, 1 to 4) grey or RGB and perhaps alpha: uint8, uint16 or floats.

    The caller has checked the size that the header gives.
    """
    decoder = av.CodecContext.create(codec, "r")
    assert isinstance(decoder, av.VideoCodecContext)
    decoder.thread_count = 1
    try:
        (picture,) = decoder.decode(av.Packet(data))
    except av.error.PatchWelcomeError:
        raise unsupported(kind) from None
    except (av.FFmpegError, ValueError):
        raise damaged(kind) from None
    if picture.format.name.startswith("mono"):
        picture = picture.reformat(format="gray")
    return _interleaved(picture)


def _interleaved(picture: av.VideoFrame) -> NDArray[Any]:
    """FFmpeg's own conversions would round the samples, and PyAV's arrays lack some layouts."""
    name, components = picture.format.name, picture.format.components
    bits = components[0].bits
    order = ">" if picture.format.is_big_endian else "<"
    dtype = np.dtype(f"{order}{'f' if bits == 32 else 'u'}{-(-bits // 8)}")
    shape = picture.height, picture.width, len(components) // len(picture.planes)
    planes = [_samples(plane, shape, dtype) for plane in picture.planes]
    if len(planes) > 1:
        planes = [planes[component.plane] for component in components]
    bands = np.concatenate(planes, -1, dtype=dtype.newbyteorder("="))
    if name == "abgr":
        return bands[..., ::-1]
    return widened(bands, bits) if 8 < bits < 16 else bands


def _samples(plane: VideoPlane, shape: tuple[int, int, int], dtype: np.dtype[Any]) -> NDArray[Any]:
    """A view. Rows that are stored from the bottom up have a negative line size."""
    strides = plane.line_size, shape[2] * dtype.itemsize, dtype.itemsize
    top_row = max(-plane.line_size, 0) * (shape[0] - 1)
    return np.ndarray(shape, dtype, memoryview(plane), top_row, strides)
