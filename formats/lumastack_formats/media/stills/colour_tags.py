"""The colour tags of picture files, which their decoders ignore."""

import struct
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyvips
from numpy.typing import NDArray

from lumastack_formats.colour import srgb
from lumastack_formats.errors import InputError
from lumastack_formats.image.encoding import Curve, Encoding, adapt_to_d65, power_curve

_PNG_SIGNATURE_BYTES = 8
_PNG_UNIT = 100_000
_XYZ_PRIMARIES = (1.0, 0.0), (0.0, 1.0), (0.0, 0.0)
_D50_XYZ = 96.42, 100.0, 82.49
_D50 = 0.3457, 0.3585

ADOBE_RGB_MARK = "R03"
"""A camera set to Adobe RGB embeds no profile, and says so by this EXIF mark of DCF 2.0."""
ADOBE_RGB = Encoding(power_curve(563 / 256), ((0.64, 0.33), (0.21, 0.71), (0.15, 0.06)))


def png_chunks(data: bytes) -> dict[bytes, bytes]:
    """The chunks that come before the pixels, by name."""
    chunks = {}
    position = _PNG_SIGNATURE_BYTES
    while position + 8 <= len(data):
        length, name = struct.unpack_from(">I4s", data, position)
        if name == b"IDAT":
            break
        chunks[name] = data[position + 8 : position + 8 + length]
        position += length + 12
    return chunks


def png_encoding(data: bytes) -> Encoding | None:
    """By the standard's order of precedence: cICP, iCCP (None), sRGB, then gAMA with cHRM."""
    chunks = png_chunks(data)
    if len(code_points := chunks.get(b"cICP", b"")) == 4:
        primaries, transfer, _, full_range = code_points
        if not full_range:
            raise InputError("narrow-range PNG is not supported; save it with the full range")
        return Encoding.tagged(primaries, transfer)
    if b"iCCP" in chunks:
        return None
    if b"sRGB" in chunks:
        return Encoding()
    chromaticities = chunks.get(b"cHRM", b"")
    white_first = struct.unpack(">8I", chromaticities) if len(chromaticities) == 32 else ()
    exponent = int.from_bytes(chunks.get(b"gAMA", b"")[:4])
    return gamma_encoding(exponent / _PNG_UNIT, [value / _PNG_UNIT for value in white_first])


def gamma_encoding(exponent: float, white_first: Sequence[float]) -> Encoding:
    """From PNG's gAMA, or 0, and its cHRM: the x and y of white, red, green and blue, or none."""
    gamut = linear_encoding([*white_first[2:], *white_first[:2]]) or Encoding()
    return Encoding(gamma_curve(exponent and 1 / exponent), gamut.primaries)


def gamma_curve(gamma: float) -> Curve | None:
    """None for sRGB, which programs mean by a gamma of 2.2. A gamma of 0 is unstated."""
    return None if gamma == 0 or abs(2.2 / gamma - 1) < 0.02 else power_curve(gamma)


def avif_encoding(data: bytes) -> Encoding | None:
    """From the first `colr` box of code points, if there is one."""
    header = data.partition(b"mdat")[0]
    code_points = header.partition(b"colrnclx")[2][:4]
    return Encoding.tagged(*struct.unpack(">HH", code_points)) if len(code_points) == 4 else None


def linear_encoding(chromaticities: Sequence[float]) -> Encoding | None:
    """From the x and y of red, green, blue and white; None if they span no gamut."""
    if len(chromaticities) != 8 or not np.isfinite(chromaticities).all():
        return None
    red, green, blue, white = zip(chromaticities[::2], chromaticities[1::2], strict=True)
    area = np.linalg.det([(*corner, 1) for corner in (red, green, blue)])
    if white[1] <= 0 or abs(area) < 1e-4:
        return None
    return Encoding(primaries=adapt_to_d65((red, green, blue), white))


def xyz_to_srgb(xyz: NDArray[Any], white: srgb.Chromaticity | None = None) -> NDArray[Any]:
    """(..., 3) linear sRGB from CIE XYZ, adapted to D65 if it was seen under another `white`."""
    to_srgb = np.linalg.inv(srgb.rgb_to_xyz())
    if white is not None:
        x, y = white
        adapted = srgb.rgb_to_xyz(adapt_to_d65(_XYZ_PRIMARIES, white))
        to_srgb = to_srgb @ adapted / [x / y, 1, (1 - x - y) / y]
    return np.asarray(xyz @ to_srgb.T.astype(np.float32))


def lab_to_srgb(codes: NDArray[Any]) -> NDArray[Any]:
    """Linear sRGB from CIELAB under D50: unsigned L*, and signed a* and b*."""
    size = codes.dtype.itemsize
    lab = codes.astype(np.float32)
    if codes.dtype.kind != "f":
        lab[..., 0] = codes[..., 0].astype(f"u{size}") * (100 / (256**size - 1))
        lab[..., 1:] = codes[..., 1:].astype(f"i{size}") / 256 ** (size - 1)
    xyz = pyvips.Image.new_from_array(lab, interpretation="lab").Lab2XYZ(temp=_D50_XYZ)
    return xyz_to_srgb(np.reshape(xyz.numpy(), lab.shape) / 100, _D50)
