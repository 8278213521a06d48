"""Bring a frame to the display's size, by bicubic resampling in linear light."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from lumastack_formats.colour import srgb
from lumastack_formats.image.frame import Frame

Fit = Literal["contain", "cover", "stretch"]
Shape = tuple[int, int]
"""Height and width."""
Window = tuple[slice, slice]
"""Rows and columns."""

# Within these bounds FFmpeg's fixed-point filters are as good as floating point.
_FAST_SMALLEST_SIDE = 16
FAST_LARGEST_RATIO = 8


def fit_frame(frame: Frame, shape: tuple[int, int], fit: Fit) -> Frame:
    """The frame at `shape` (height, width), in three channels. It is unchanged if it fits."""
    frame = frame.as_rgb()
    pixels = frame.pixels
    if pixels.shape[:2] == shape:
        return frame
    crop, size = crop_and_size((len(pixels), pixels.shape[1]), shape, fit)
    picture = resample(pixels[crop], *size)
    if size == shape:
        return replace(frame, pixels=picture)
    canvas = np.zeros((*shape, picture.shape[2]), picture.dtype)
    canvas[_centred_slice(shape[0], size[0]), _centred_slice(shape[1], size[1])] = picture
    return replace(frame, pixels=canvas)


def crop_and_size(source: Shape, shape: Shape, fit: Fit) -> tuple[Window, Shape]:
    """The part of a picture that a display of `shape` shows, and its size there without bars."""
    (height, width), whole = source, (slice(0, source[0]), slice(0, source[1]))
    if fit == "stretch":
        return whole, shape
    if fit == "cover":
        scale = max(shape[0] / height, shape[1] / width)
        rows = _centred_slice(height, shape[0] / scale)
        return (rows, _centred_slice(width, shape[1] / scale)), shape
    scale = min(shape[0] / height, shape[1] / width)
    return whole, (_rounded(height * scale, shape[0]), _rounded(width * scale, shape[1]))


def _rounded(length: float, most: int) -> int:
    return min(max(round(length), 1), most)


def _centred_slice(whole: int, part: float) -> slice:
    length = _rounded(part, whole)
    start = (whole - length) // 2
    return slice(start, start + length)


def resample(pixels: NDArray[Any], height: int, width: int) -> NDArray[Any]:
    """(height, width, 3). 8-bit codes stay 8-bit codes; anything else becomes linear light."""
    if pixels.shape[:2] == (height, width):
        return np.ascontiguousarray(pixels)
    if pixels.dtype != np.uint8:
        return _resample_light(pixels, height, width)
    if suits_fixed_point((len(pixels), pixels.shape[1]), (height, width)):
        return _resample_codes(pixels, height, width)
    return srgb.encode(_resample_light(pixels, height, width))


def _resample_light(pixels: NDArray[Any], height: int, width: int) -> NDArray[np.float32]:
    from PIL import Image

    resized = np.empty((height, width, 3), np.float32)
    for channel in range(3):
        plane = pixels[..., channel]
        light = np.ascontiguousarray(plane) if plane.dtype.kind == "f" else srgb.decode(plane)
        image = Image.fromarray(light).resize((width, height), Image.Resampling.BICUBIC)
        # The kernel overshoots at edges, which must not ask for light that the picture lacks.
        np.clip(np.asarray(image), light.min(), light.max(), out=resized[..., channel])
    return resized


def _resample_codes(codes: NDArray[np.uint8], height: int, width: int) -> NDArray[np.uint8]:
    """Video's path, twice as fast: FFmpeg's vectorised scaler on planes of 16-bit light."""
    to_light, to_codes = _tables()
    planes = (to_light.take(codes[..., channel]) for channel in range(3))
    resized = np.empty((height, width, 3), np.uint8)
    for channel, light in enumerate(scaled_planes(planes, (height, width))):
        resized[..., channel] = to_codes.take(light)
    return resized


def scaled_planes(
    planes: Iterable[NDArray[np.uint16]], shape: Shape
) -> Iterator[NDArray[np.uint16]]:
    """By FFmpeg's bicubic kernel, in fixed point."""
    from av import VideoFrame
    from av.video.reformatter import Interpolation, VideoReformatter

    scaler = VideoReformatter()
    for plane in planes:
        frame = VideoFrame.from_ndarray(plane, "gray16le")
        frame = scaler.reformat(frame, *shape[::-1], interpolation=Interpolation.BICUBIC, threads=1)
        yield frame.to_ndarray().view(np.uint16)


def suits_fixed_point(before: Shape, after: Shape) -> bool:
    """Whether 8-bit codes are resampled without floats, which is quicker and takes less memory."""
    return all(
        shorter >= _FAST_SMALLEST_SIDE and longer <= shorter * FAST_LARGEST_RATIO
        for shorter, longer in map(sorted, zip(before, after, strict=True))
    )


@cache
def _tables() -> tuple[NDArray[np.uint16], NDArray[np.uint8]]:
    light = srgb.decode(np.arange(256, dtype=np.uint8))
    return np.rint(light * 65535).astype(np.uint16), srgb.encode(np.arange(65536) / 65535)
