"""JPEG XL, decoded by libjxl, which blends the layers and applies the orientation."""

from dataclasses import replace

import numpy as np

from lumastack_formats.errors import InputError
from lumastack_formats.image.encoding import HLG, Encoding, power_curve
from lumastack_formats.media.cost import Cost
from lumastack_formats.media.limits import check_size
from lumastack_formats.media.stills import libjxl
from lumastack_formats.media.stills.colour_tags import gamma_curve, linear_encoding
from lumastack_formats.media.stills.raster import Raster, unsupported

_RGB, _GREY = 0, 1
_BLACK_CHANNEL = 4
_LINEAR, _PQ, _DCI, _GAMMA = 8, 16, 17, 65535  # Other curves too have their codes in H.273.
_UNSTATED_NITS = 255
_HELD_BYTES = 16  # for each sample, in libjxl's planes


class JpegXl:
    def __init__(self, data: bytes) -> None:
        self._data = data
        events = libjxl.COLOUR_ENCODING | libjxl.FRAME
        with libjxl.decoding(data, events, Coalescing=False) as decoder:
            decoder.advance()
            self._info = info = decoder.basic_info()
            self._check_size(info.xsize, info.ysize)
            if _BLACK_CHANNEL in map(decoder.extra_channel_type, range(info.num_extra_channels)):
                raise InputError("CMYK JPEG XL is not supported; save it as RGB")
            self._choose_samples(decoder.colour_encoding())
            self._profile = None if self._encoding else decoder.profile()
            self._layer_pixels = self._check_layers(decoder)
        self._shape = info.ysize, info.xsize, info.num_color_channels + bool(info.alpha_bits)

    def cost(self) -> Cost:
        height, width, channels = self._shape
        pixel = np.zeros((1, 1, channels), self._dtype)
        whole = Raster.interleaved(pixel, self._profile, self._encoding).cost(width, height)
        planes = 3 + self._info.num_extra_channels
        return whole.plus(_HELD_BYTES * planes * self._layer_pixels)

    def raster(self) -> Raster:
        bands = libjxl.decode(self._data, self._shape, self._dtype)
        return Raster.interleaved(bands, self._profile, self._encoding)

    def _check_size(self, width: int, height: int) -> None:
        """Every extra channel is decoded, and four channels make a pixel."""
        check_size(width, height * max((3 + self._info.num_extra_channels) // 4, 1))

    def _check_layers(self, decoder: libjxl.Decoder) -> int:
        """The pixels that decoding holds. A layer may be larger than the picture."""
        pixels, layers = int(self._info.xsize * self._info.ysize), 0
        while decoder.advance():
            width, height = decoder.layer_size()
            self._check_size(width, height)
            pixels, layers = max(pixels, width * height), layers + 1
            if layers > 1 and self._info.have_animation:
                raise InputError("animated JPEG XL is not supported; convert it to MP4")
        return pixels * min(layers, 3)

    def _choose_samples(self, tags: libjxl.ColourEncoding | None) -> None:
        """The type to decode to, and its encoding. Without one, the ICC profile counts."""
        info = self._info
        is_float = info.exponent_bits_per_sample > 0
        self._dtype = "float32" if is_float else "uint16" if info.bits_per_sample > 8 else "uint8"
        self._encoding: Encoding | None = None
        if tags is None:
            return
        if tags.color_space not in (_RGB, _GREY):
            raise unsupported("JPEG XL")
        gamut = Encoding()
        if tags.color_space == _RGB:
            gamut = linear_encoding([*tags.primaries_xy, *tags.white_point_xy]) or gamut
        if (transfer := tags.transfer_function) == _LINEAR:
            nits = info.intensity_target if info.intensity_target != _UNSTATED_NITS else None
            self._dtype, self._encoding = "float32", replace(gamut, white_nits=nits)
        elif is_float and transfer not in (_PQ, HLG):
            return  # The profile's curve goes on beyond 1, where codes would be clipped.
        elif transfer in (_GAMMA, _DCI):
            curve = power_curve(2.6) if transfer == _DCI else gamma_curve(1 / tags.gamma)
            self._encoding = replace(gamut, curve=curve)
        else:
            self._encoding = replace(Encoding.tagged(1, transfer), primaries=gamut.primaries)
            self._dtype = "uint16" if transfer in (_PQ, HLG) else self._dtype
