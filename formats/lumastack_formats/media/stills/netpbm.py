"""PBM, PGM, PPM, PAM and PFM, decoded by FFmpeg. Integers are sRGB, and floats are light."""

import re

import numpy as np

from lumastack_formats.errors import InputError
from lumastack_formats.media.cost import Cost
from lumastack_formats.media.limits import check_size
from lumastack_formats.media.stills import ffmpeg
from lumastack_formats.media.stills.raster import Raster, damaged, reporting_damage

_COMMENT = rb"#[^\r\n]*+"
_FIELD = rb"(?:\s|" + _COMMENT + rb")++([^\s#]{1,40})"
_PAM_FIELDS = b"WIDTH", b"HEIGHT", b"DEPTH", b"MAXVAL"
_PAM_TYPES = b"BLACKANDWHITE", b"GRAYSCALE", b"RGB"
_PLAIN, _BITMAPS, _IN_COLOUR = b"123", b"14", b"36F"


class Netpbm:
    """FFmpeg gets a plain header of full scale: it misreads some spellings and some maxvals."""

    def __init__(self, data: bytes) -> None:
        self._data, self._variant = data, data[1:2]
        self._is_float = self._variant in b"Ff"
        self._kind = "PFM" if self._is_float else "Netpbm"
        with reporting_damage(self._kind, ValueError):
            self._read_pam_header() if self._variant == b"7" else self._read_header()
        if min(self._width, self._height, self._depth) < 1 or not 1 <= self._maxval <= 65535:
            raise damaged(self._kind)
        check_size(self._width, self._height)
        self._dtype = np.dtype("f4" if self._is_float else "u2" if self._maxval > 255 else "u1")
        self._full_scale = 65535 if self._maxval > 255 else 255
        if self._variant not in _PLAIN:
            self._check_length()

    def cost(self) -> Cost:
        pixel = np.zeros((1, 1, self._depth), self._dtype)
        whole = Raster.interleaved(pixel).cost(self._width, self._height)
        return whole.plus(2 * pixel.nbytes * self._width * self._height + len(self._data))

    def raster(self) -> Raster:
        samples = self._data[self._start :]
        if self._variant in _PLAIN:
            samples = re.sub(_COMMENT, b"", samples) + b"\n"
        codec = "pfm" if self._is_float else "pam"  # which decodes every kind of integers
        bands = ffmpeg.decode(self._header() + samples, codec, self._kind)
        if self._maxval != self._full_scale:
            if bands.max() > self._maxval:
                raise InputError(
                    f"it has samples above its maxval of {self._maxval}; save it again"
                )
            levels = np.linspace(0, self._full_scale, self._maxval + 1)
            bands = levels.round().astype(self._dtype)[bands]
        return Raster.interleaved(bands)

    def _header(self) -> bytes:
        size = self._width, self._height
        if self._variant == b"7":
            lines = b"P7\nWIDTH %d\nHEIGHT %d\nDEPTH %d\nMAXVAL %d\nTUPLTYPE ANY\nENDHDR\n"
            return lines % (*size, self._depth, self._full_scale)
        start = b"P%b\n%d %d\n" % (self._variant, *size)
        if self._variant in _BITMAPS:
            return start
        return start + b"%d\n" % (self._scale if self._is_float else self._full_scale)

    def _read_header(self) -> None:
        count = 2 if self._variant in _BITMAPS else 3
        header = re.match(b"P." + _FIELD * count + rb"(?:" + _COMMENT + rb")?\s", self._data)
        if not header:
            raise damaged(self._kind)
        self._width, self._height = int(header[1]), int(header[2])
        self._depth = 3 if self._variant in _IN_COLOUR else 1
        self._maxval = 255 if count == 2 or self._is_float else int(header[3])
        self._scale = float(header[3]) if self._is_float else 1.0  # Its sign is the byte order.
        if abs(self._scale) != 1:
            raise InputError(
                f"its PFM scale is {self._scale:g}, by which some programs multiply and others "
                "divide; save it with a scale of 1 or -1"
            )
        self._start = header.end()

    def _read_pam_header(self) -> None:
        self._start = self._data.index(b"\n", self._data.index(b"\nENDHDR") + 1) + 1
        fields = dict(re.findall(rb"(?m)^[ \t]*(\w+)[ \t]+(\S+)", self._data[: self._start]))
        numbers = tuple(int(fields.get(name, b"")) for name in _PAM_FIELDS)
        self._width, self._height, self._depth, self._maxval = numbers
        stated = fields.get(b"TUPLTYPE", b"")
        colours = stated.removesuffix(b"_ALPHA")
        depth = (3 if colours == b"RGB" else 1) + (colours != stated)
        is_known = colours in _PAM_TYPES and self._depth == depth
        if not (is_known if stated else self._depth in (1, 3)):
            raise InputError(
                f"it is a PAM file of {self._depth} channels, of the type "
                f"{stated.decode('latin-1')!r:.40}; save it as GRAYSCALE, RGB or RGB_ALPHA"
            )

    def _check_length(self) -> None:
        row = self._width * self._depth * self._dtype.itemsize
        end = self._start + self._height * (-(-row // 8) if self._variant in _BITMAPS else row)
        if end > len(self._data):
            raise damaged(self._kind)
        # A header written as text on Windows ends in two bytes, where the format has one.
        if end + 1 == len(self._data) and self._data.startswith(b"\r\n", self._start - 1):
            self._start += 1
        if re.match(rb"\s*P[1-7Ff]\s", self._data[end : end + 16]):
            raise InputError(
                f"it holds several {self._kind} pictures; save them as a folder of numbered frames"
            )
