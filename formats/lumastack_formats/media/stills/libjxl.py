"""The decoder of the libjxl that imagecodecs bundles, by its C interface (jxl/decode.h).

imagecodecs itself gives only samples: not the size before they are decoded, nor their colours.
"""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import Structure, byref, c_double, c_float, c_int, c_size_t, c_uint32, c_void_p
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lumastack_formats.errors import InputError
from lumastack_formats.media.stills.raster import damaged

COLOUR_ENCODING, FRAME, _FULL_IMAGE = 0x100, 0x400, 0x1000
_SUCCESS, _NEEDS_BUFFER = 0, 5
_OF_THE_SAMPLES = 1  # and not the profile of the picture that was compressed
_TYPES = {"float32": 0, "uint8": 2, "uint16": 3}
_LEAST_VERSION = 9000  # 0.9 changed the arguments of the colour functions
_SPARE = "spare", c_uint32 * 64  # covers the members that follow those named


def _members(kind: Any, names: str) -> list[tuple[str, Any]]:
    return [(name, kind) for name in names.split()]


class BasicInfo(Structure):
    _fields_ = (
        *_members(c_uint32, "have_container xsize ysize bits_per_sample exponent_bits_per_sample"),
        *_members(c_float, "intensity_target min_nits"),
        ("relative_to_max_display", c_int),
        ("linear_below", c_float),
        *_members(c_uint32, "uses_original_profile have_preview have_animation orientation"),
        *_members(c_uint32, "num_color_channels num_extra_channels alpha_bits"),
        _SPARE,
    )


class ColourEncoding(Structure):
    _fields_ = (
        *_members(c_int, "color_space white_point"),
        ("white_point_xy", c_double * 2),
        ("primaries", c_int),
        ("primaries_xy", c_double * 6),
        ("transfer_function", c_int),
        ("gamma", c_double),
        _SPARE,
    )


class _ExtraChannelInfo(Structure):
    _fields_ = (("type", c_int), _SPARE)


class _FrameHeader(Structure):
    _fields_ = (
        *_members(c_uint32, "duration timecode name_length is_last have_crop x0 y0 xsize ysize"),
        _SPARE,
    )


class _PixelFormat(Structure):
    _fields_ = (*_members(c_uint32, "num_channels data_type endianness"), ("align", c_size_t))


@cache
def _library() -> ctypes.CDLL:
    try:
        # A symbol is also looked for in the libraries that this extension is linked to.
        library = ctypes.CDLL(import_module("imagecodecs._jpegxl").__file__)
        if library.JxlDecoderVersion() >= _LEAST_VERSION:
            library.JxlDecoderCreate.restype = c_void_p
            return library
    except (ImportError, OSError, AttributeError):
        pass
    raise InputError(
        "JPEG XL files are not supported here, where imagecodecs has no shared libjxl; "
        "convert it to PNG"
    )


class Decoder:
    """One pass through a file. Any failure raises InputError."""

    def __init__(self, handle: c_void_p) -> None:
        self._handle = handle

    def advance(self) -> int:
        """The next event, or 0 at the end."""
        event: int = self._status("ProcessInput")
        if event not in (_SUCCESS, _NEEDS_BUFFER, COLOUR_ENCODING, FRAME, _FULL_IMAGE):
            raise damaged("JPEG XL")
        return event

    def basic_info(self) -> BasicInfo:
        """Its size is the upright picture's."""
        self.call("GetBasicInfo", byref(info := BasicInfo()))
        return info

    def extra_channel_type(self, index: int) -> int:
        self.call("GetExtraChannelInfo", c_size_t(index), byref(info := _ExtraChannelInfo()))
        return int(info.type)

    def colour_encoding(self) -> ColourEncoding | None:
        """None if only an ICC profile describes the samples."""
        tags = ColourEncoding()
        failed = self._status("GetColorAsEncodedProfile", _OF_THE_SAMPLES, byref(tags))
        return None if failed else tags

    def profile(self) -> bytes | None:
        if self._status("GetICCProfileSize", _OF_THE_SAMPLES, byref(size := c_size_t())):
            return None
        profile = ctypes.create_string_buffer(size.value)
        self.call("GetColorAsICCProfile", _OF_THE_SAMPLES, profile, size)
        return profile.raw

    def layer_size(self) -> tuple[int, int]:
        self.call("GetFrameHeader", byref(header := _FrameHeader()))
        return header.xsize, header.ysize

    def call(self, function: str, *arguments: object) -> None:
        if self._status(function, *arguments):
            raise damaged("JPEG XL")

    def _status(self, function: str, *arguments: object) -> int:
        return int(getattr(_library(), f"JxlDecoder{function}")(self._handle, *arguments))


@contextmanager
def decoding(data: bytes, events: int, **switches: bool) -> Iterator[Decoder]:
    """A decoder that stops at `events`. Each switch is named as after `JxlDecoderSet`."""
    handle = c_void_p(_library().JxlDecoderCreate(None))
    if not handle:
        raise MemoryError
    try:
        decoder = Decoder(handle)
        decoder.call("SubscribeEvents", events)
        for name, is_on in switches.items():
            decoder.call(f"Set{name}", is_on)
        decoder.call("SetInput", data, c_size_t(len(data)))
        _library().JxlDecoderCloseInput(handle)
        yield decoder
    finally:
        _library().JxlDecoderDestroy(handle)


def decode(data: bytes, shape: tuple[int, int, int], dtype: str) -> NDArray[Any]:
    """(height, width, 1 to 4) upright grey or RGB, and perhaps straight alpha."""
    bands = np.empty(shape, dtype)
    layout = _PixelFormat(shape[2], _TYPES[dtype])
    with decoding(data, _FULL_IMAGE, UnpremultiplyAlpha=True) as decoder:
        if decoder.advance() == _NEEDS_BUFFER:
            buffer = c_void_p(bands.ctypes.data), c_size_t(bands.nbytes)
            decoder.call("SetImageOutBuffer", byref(layout), *buffer)
            if decoder.advance() == _FULL_IMAGE:
                return bands
    raise damaged("JPEG XL")
