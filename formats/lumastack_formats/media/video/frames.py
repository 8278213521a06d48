"""Turn a decoded video picture into a Frame: its matrix, range, pixel aspect and rotation."""

import re
from copy import copy
from dataclasses import replace
from fractions import Fraction
from typing import Any

import av
import numpy as np
from av.video.reformatter import ColorRange, Colorspace, Interpolation, VideoReformatter
from numpy.typing import NDArray

from lumastack_formats.errors import InputError
from lumastack_formats.image import hdr
from lumastack_formats.image.encoding import HLG, Encoding, over_black
from lumastack_formats.image.fit import fit_frame
from lumastack_formats.image.frame import Frame
from lumastack_formats.image.ycbcr import Axis, Coding, YCbCr, rgb_matrix
from lumastack_formats.media.limits import check_size
from lumastack_formats.media.video.crop import Crop

EXACT = (
    Interpolation.BILINEAR
    | Interpolation.ACCURATE_RND
    | Interpolation.FULL_CHR_H_INT
    | Interpolation.FULL_CHR_H_INP
)
"""FFmpeg's default conversion is faster, and a code too dark on average."""
CHROMA_SITING = {"chroma_sample_location": "center"}
"""For an encoder: where that conversion puts chroma. Untagged, H.264 and HEVC mean the left."""

# Code points of ITU-T H.273.
UNSPECIFIED = 2
_BT2020_PRIMARIES = 9
_MATRICES = {
    1: Colorspace.ITU709,
    4: Colorspace.FCC,
    5: Colorspace.ITU601,
    6: Colorspace.ITU601,
    7: Colorspace.SMPTE240M,
    9: Colorspace.BT2020,
}
_RED_AND_BLUE: dict[Colorspace | None, tuple[float, float]] = {
    Colorspace.ITU709: (0.2126, 0.0722),
    Colorspace.FCC: (0.30, 0.11),
    Colorspace.ITU601: (0.299, 0.114),
    Colorspace.SMPTE240M: (0.212, 0.087),
    Colorspace.BT2020: (0.2627, 0.0593),
}
_PLANAR = re.compile(r"yuvj?4(20|22|44)p(1[02]le)?")
_PROBE_SIDE, _PROBE_SLOPE = 32, 8
# By (more than 8 bits, alpha). With EXACT, FFmpeg's packed 16-bit formats get wrong colours.
_RGB_FORMATS = {
    (False, False): "rgb24",
    (False, True): "rgba",
    (True, False): "gbrp16le",
    (True, True): "gbrap16le",
}


class FrameConverter:
    """For the pictures of one stream, whose first one gives the orientation."""

    def __init__(
        self,
        first: av.VideoFrame,
        pixel_aspect: Fraction | None,
        matrix: Colorspace | None = None,
        crop: Crop | None = None,
    ) -> None:
        self._matrix, self._crop = matrix, crop
        self._reformatter = VideoReformatter()
        self._pixel_aspect = pixel_aspect or Fraction(1)
        if "DOVI_METADATA" in first.side_data and first.color_trc == UNSPECIFIED:
            raise InputError("Dolby Vision profile 5 is not supported; convert it to HDR10")
        self._placement = np.eye(2)
        if (turn := first.side_data.get("DISPLAYMATRIX")) is not None:
            self._placement = np.frombuffer(bytes(turn), np.int32).reshape(3, 3)[:2, :2] / 65536
        self._first_layout, self._coding = _layout(first), self._planar_coding(first)

    def with_pixel_aspect(self, pixel_aspect: Fraction | None) -> "FrameConverter":
        """For later pictures of the stream. This converter is unchanged."""
        later = copy(self)
        later._pixel_aspect = pixel_aspect or Fraction(1)
        return later

    def convert(self, picture: av.VideoFrame) -> Frame:
        frame = self._coloured(picture)
        if (crop := self._crop) and crop.shape == frame.pixels.shape[:2]:
            frame = replace(frame, pixels=frame.pixels[crop.rows, crop.columns])
        height, width = frame.pixels.shape[:2]
        width = max(round(width * self._pixel_aspect), 1)
        check_size(width, height)
        frame = fit_frame(frame, (height, width), "stretch")
        return replace(frame, pixels=np.ascontiguousarray(self._upright(frame.pixels)))

    def as_planes(self, picture: av.VideoFrame) -> YCbCr | None:
        """The decoder's own samples, if they are plain YCbCr with the first picture's layout."""
        coding = self._coding
        if coding is None or self._pixel_aspect != 1 or _layout(picture) != self._first_layout:
            return None
        return YCbCr(tuple(_samples(plane, coding.bits) for plane in picture.planes), coding)

    def _planar_coding(self, picture: av.VideoFrame) -> Coding | None:
        if not _PLANAR.fullmatch(picture.format.name) or picture.interlaced_frame:
            return None
        shape, chroma = (picture.height, picture.width), picture.planes[1]
        steps = picture.height // chroma.height, picture.width // chroma.width
        is_even = shape == (steps[0] * chroma.height, steps[1] * chroma.width)
        if not is_even or self._crop or min(shape) <= _PROBE_SIDE:
            return None
        Encoding.tagged(picture.color_primaries, picture.color_trc)  # It names what it refuses.
        is_transposed, *backwards = self._orientation()
        order = backwards[::-1] if is_transposed else backwards
        rows, columns = map(Axis, shape, steps, _chroma_offsets(picture, steps), order)
        return Coding(
            rows,
            columns,
            is_transposed,
            picture.format.components[0].bits,
            _is_full_range(picture),
            _RED_AND_BLUE[_matrix(picture, self._matrix)],
            picture.color_primaries,
            picture.color_trc,
        )

    def _coloured(self, picture: av.VideoFrame) -> Frame:
        encoding = Encoding.tagged(picture.color_primaries, picture.color_trc)
        is_ycbcr = len(picture.format.components) == 3 and not picture.format.is_rgb
        if picture.color_trc == HLG and is_ycbcr and not _is_full_range(picture):
            light = hdr.hlg_to_light(self._with_super_whites(picture))
            return Frame(light, encoding.primaries, white_nits=encoding.white_nits)
        codes = self._rgb(picture)
        frame = encoding.frame(codes[..., :3])
        return over_black(frame, codes[..., 3:]) if codes.shape[2] == 4 else frame

    def _with_super_whites(self, picture: av.VideoFrame) -> NDArray[np.float32]:
        """The signals of narrow-range YCbCr, which FFmpeg's conversion would clip at 1."""
        full = self._reformatter.reformat(picture, format="yuv444p16le", interpolation=EXACT)
        samples = np.stack([_samples(plane, 16) for plane in full.planes], -1, dtype=np.float32)
        weights = _RED_AND_BLUE[_matrix(picture, self._matrix)]
        matrix = rgb_matrix(weights, 16, is_full_range=False).astype(np.float32)
        return np.clip(samples @ matrix[:, :3].T + matrix[:, 3], 0, hdr.HLG_SUPER_WHITE)

    def _rgb(self, picture: av.VideoFrame) -> NDArray[Any]:
        components = picture.format.components
        deep = any(component.bits > 8 for component in components)
        alpha = picture.format.has_palette or any(component.is_alpha for component in components)
        codes: NDArray[Any] = self._reformatter.reformat(
            picture,
            format=_RGB_FORMATS[deep, alpha],
            src_colorspace=_matrix(picture, self._matrix),
            interpolation=EXACT,
        ).to_ndarray()
        if levels := _black_and_white(picture, deep):
            black, white = levels
            top = int(np.iinfo(codes.dtype).max)
            table = np.rint(np.interp(np.arange(top + 1), (black, white), (0, top)))
            codes[..., :3] = table.astype(codes.dtype).take(codes[..., :3])
        return codes

    def _orientation(self) -> tuple[bool, bool, bool]:
        """Whether to transpose, and then whether to reverse the rows and the columns.

        The display matrix takes (x, y) to (a x + c y, b x + d y): quarter turns and mirrors.
        """
        (a, b), (c, d) = self._placement.tolist()
        return (True, b < 0, c < 0) if abs(b) > abs(a) else (False, d < 0, a < 0)

    def _upright(self, pixels: NDArray[Any]) -> NDArray[Any]:
        is_transposed, upwards, leftwards = self._orientation()
        pixels = pixels.swapaxes(0, 1) if is_transposed else pixels
        return pixels[:: -1 if upwards else 1, :: -1 if leftwards else 1]


def _is_full_range(picture: av.VideoFrame) -> bool:
    return picture.color_range == ColorRange.JPEG or picture.format.name.startswith("yuvj")


def _layout(picture: av.VideoFrame) -> tuple[object, ...]:
    tags = picture.colorspace, picture.color_range, picture.color_primaries, picture.color_trc
    return picture.format.name, picture.width, picture.height, picture.interlaced_frame, *tags


def _samples(plane: av.video.plane.VideoPlane, bits: int) -> NDArray[Any]:
    """A view, which keeps the picture alive."""
    dtype = np.dtype(np.uint8 if bits <= 8 else "<u2")
    strides = plane.line_size, dtype.itemsize
    return np.ndarray((plane.height, plane.width), dtype, memoryview(plane), strides=strides)


def _chroma_offsets(picture: av.VideoFrame, steps: tuple[int, int]) -> list[float]:
    """PyAV does not tell a picture's chroma siting, so this sees where FFmpeg puts a ramp."""
    probe, bits = picture.reformat(_PROBE_SIDE, _PROBE_SIDE), picture.format.components[0].bits
    for axis, plane in enumerate(probe.planes[1:]):
        _samples(plane, bits)[:] = (
            _PROBE_SLOPE * steps[axis] * np.indices((plane.height, plane.width))[axis]
        )
    full = probe.reformat(format=re.sub(r"4\d\d", "444", probe.format.name), interpolation=EXACT)
    middle = _PROBE_SIDE // 2
    ramps = (int(_samples(plane, bits)[middle, middle]) for plane in full.planes[1:])
    return [middle - ramp / _PROBE_SLOPE for ramp in ramps]


def _black_and_white(picture: av.VideoFrame, deep: bool) -> tuple[int, int] | None:
    """Where FFmpeg leaves them, if not at the ends of the range.

    It does not widen narrow-range grey, and it takes narrow-range white to 255 << 8.
    """
    if picture.format.is_rgb or picture.format.has_palette:
        return None
    if len(picture.format.components) > 2:
        return (0, 255 << 8) if deep and picture.color_range != ColorRange.JPEG else None
    if picture.color_range != ColorRange.MPEG:
        return None
    return (16 << 8, 235 << 8) if deep else (16, 235)


def _matrix(picture: av.VideoFrame, given: Colorspace | None) -> Colorspace | None:
    if picture.format.is_rgb or picture.format.has_palette:
        return None
    if given is not None:
        return given
    if picture.colorspace in _MATRICES:
        return _MATRICES[picture.colorspace]
    if picture.colorspace > max(UNSPECIFIED, 3):
        raise InputError(f"its colour matrix (H.273 code {picture.colorspace}) is not supported")
    if picture.color_primaries == _BT2020_PRIMARIES:
        return Colorspace.BT2020
    is_hd = picture.width >= 1280 or picture.height > 576
    return Colorspace.ITU709 if is_hd else Colorspace.ITU601
