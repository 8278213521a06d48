"""What a file's codes mean as light: its transfer curve and primaries (ITU-T H.273)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lumastack_formats.colour import srgb
from lumastack_formats.errors import InputError
from lumastack_formats.image import hdr
from lumastack_formats.image.exposure import DIFFUSE_WHITE_NITS
from lumastack_formats.image.frame import Frame

Curve = Callable[[NDArray[Any]], NDArray[Any]]
"""(height, width, 3) linear light from integer codes."""

HLG = 18
"""The one transfer curve whose light depends on all three channels."""

_D65 = (0.3127, 0.3290)
_ILLUMINANT_C = (0.310, 0.316)
_P3 = ((0.680, 0.320), (0.265, 0.690), (0.150, 0.060))
_SMPTE_C = ((0.630, 0.340), (0.310, 0.595), (0.155, 0.070))
_UNSPECIFIED = (0, 2, 3)
_PRIMARIES: dict[int, tuple[srgb.Primaries, srgb.Chromaticity]] = {
    **dict.fromkeys((*_UNSPECIFIED, 1), (srgb.PRIMARIES, _D65)),
    4: (((0.67, 0.33), (0.21, 0.71), (0.14, 0.08)), _ILLUMINANT_C),
    5: (((0.64, 0.33), (0.29, 0.60), (0.15, 0.06)), _D65),
    6: (_SMPTE_C, _D65),
    7: (_SMPTE_C, _D65),
    8: (((0.681, 0.319), (0.243, 0.692), (0.145, 0.049)), _ILLUMINANT_C),
    9: (((0.708, 0.292), (0.170, 0.797), (0.131, 0.046)), _D65),
    11: (_P3, (0.314, 0.351)),
    12: (_P3, _D65),
    22: (((0.630, 0.340), (0.295, 0.605), (0.155, 0.077)), _D65),
}
_BRADFORD = np.array(
    [[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]]
)


def power_curve(gamma: float) -> Curve:
    return lambda codes: _normalised(codes) ** np.float32(gamma)


# BT.709 and its relatives describe the camera. A desktop shows them on the sRGB curve, as we do.
_CURVES: dict[int, Curve | None] = {
    **dict.fromkeys((*_UNSPECIFIED, 1, 6, 7, 11, 12, 13, 14, 15)),
    4: power_curve(2.2),
    5: power_curve(2.8),
    8: power_curve(1.0),
    16: lambda codes: hdr.pq_to_light(_normalised(codes)),
    HLG: lambda codes: hdr.hlg_to_light(_normalised(codes)),
}
_HDR_CURVES = (16, HLG)


@dataclass(frozen=True)
class Encoding:
    curve: Curve | None = None
    """None is the sRGB curve, whose codes a Frame keeps as they are."""
    primaries: srgb.Primaries = srgb.PRIMARIES
    white_nits: float | None = None
    """Luminance in cd/m² of the curve's 1, if it is absolute."""

    @classmethod
    def tagged(cls, primaries: int, transfer: int) -> "Encoding":
        """From the code points of H.273, which video, PNG and AVIF share."""
        if primaries not in _PRIMARIES:
            raise InputError(f"its primaries (H.273 code {primaries}) are not supported")
        if transfer not in _CURVES:
            raise InputError(f"its transfer curve (H.273 code {transfer}) is not supported")
        white_nits = DIFFUSE_WHITE_NITS if transfer in _HDR_CURVES else None
        return cls(_CURVES[transfer], adapt_to_d65(*_PRIMARIES[primaries]), white_nits)

    def frame(self, codes: NDArray[Any]) -> Frame:
        """From (height, width, 3) uint8 or uint16 codes."""
        pixels = codes if self.curve is None else self.curve(codes)
        return Frame(pixels, self.primaries, white_nits=self.white_nits)


def keeps_codes(transfer: int) -> bool:
    """Whether a Frame takes the codes of this H.273 transfer curve as they are."""
    return _CURVES.get(transfer) is None


def over_black(frame: Frame, alpha: NDArray[Any]) -> Frame:
    """The frame dimmed in linear light by (height, width, 1) `alpha`, integer or from 0 to 1."""
    opacity = alpha if alpha.dtype.kind == "f" else _normalised(alpha)
    if opacity.min() >= 1:
        return frame
    light = frame.pixels if frame.pixels.dtype.kind == "f" else srgb.decode(frame.pixels)
    return replace(frame, pixels=light * opacity)


def adapt_to_d65(primaries: srgb.Primaries, white: srgb.Chromaticity) -> srgb.Primaries:
    """The primaries as they look once the eye takes `white` for D65 (Bradford's transform)."""
    if np.allclose(white, _D65, atol=1e-3):
        return srgb.PRIMARIES if np.allclose(primaries, srgb.PRIMARIES, atol=1e-3) else primaries
    x, y = np.array([*primaries, white]).T
    cones = _BRADFORD @ np.stack([x, y, 1 - x - y])
    gains = _BRADFORD @ srgb.WHITE_XYZ / cones[:, 3]
    xyz = np.linalg.solve(_BRADFORD, gains[:, None] * cones[:, :3])
    red, green, blue = ((x, y) for x, y in (xyz[:2] / xyz.sum(0)).T.tolist())
    return red, green, blue


def _normalised(codes: NDArray[Any]) -> NDArray[np.float32]:
    return codes.astype(np.float32) / np.float32(np.iinfo(codes.dtype).max)
