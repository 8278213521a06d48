"""Still pictures, and animated GIF and WebP, as frames."""

from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from pkgutil import resolve_name
from typing import Any, Protocol, runtime_checkable

from numpy.typing import NDArray

from lumastack_formats.image.fit import Shape
from lumastack_formats.image.frame import Frame
from lumastack_formats.image.shrinking import Reduction, Strip
from lumastack_formats.media.cost import ALPHA_BYTES, Cost
from lumastack_formats.media.stills.raster import Raster, finite
from lumastack_formats.media.stills.vips import VipsPicture

Shrink = Callable[[Shape], Reduction | None]
"""How to reduce a picture of some size, if at all."""

_FILE_COPIES = 3  # ours, and those that a library takes for the header and for the pixels


class _Still(Protocol):
    def cost(self) -> Cost: ...
    def raster(self) -> Raster: ...


@runtime_checkable
class _InStrips(Protocol):
    @property
    def shape(self) -> Shape: ...
    @property
    def has_strips(self) -> bool: ...
    def strips(self) -> Iterator[tuple[Raster, tuple[int, int]]]: ...
    def strips_bytes(self) -> int: ...


# Each is imported when it is first needed, since their libraries are slow to load.
_DECODERS = {
    "BMP": "bmp:Bmp",
    "DPX": "dpx:Dpx",
    "HEIC": "heic:Heic",
    "JPEG XL": "jpeg_xl:JpegXl",
    "Netpbm": "netpbm:Netpbm",
    "NumPy": "npy:Npy",
    "OpenEXR": "openexr:OpenExr",
    "Radiance": "radiance:Radiance",
    "TGA": "tga:Tga",
    "TIFF": "tiff:Tiff",
}


def _open(data: bytes, kind: str) -> _Still:
    if kind not in _DECODERS:
        return VipsPicture(data, kind)
    still: _Still = resolve_name(f"lumastack_formats.media.stills.{_DECODERS[kind]}")(data)
    return still


class Picture:
    def __init__(self, data: bytes, kind: str, shrink: Shrink = lambda _: None) -> None:
        self._still = _open(data, kind)
        self._shrink, self._file_bytes = shrink, len(data)
        delays_ms = self._still.delays_ms if isinstance(self._still, VipsPicture) else []
        self.is_video = len(delays_ms) > 1
        self.frame_count: int | None = max(len(delays_ms), 1)

    def cost(self) -> Cost:
        cost = self._still.cost()
        if reduced := self._reduced():
            still, reduction = reduced
            cost = Cost.whole(*reduction.shape[::-1], ALPHA_BYTES).plus(still.strips_bytes())
        return cost.plus(_FILE_COPIES * self._file_bytes)

    def frames(self) -> Generator[Frame]:
        if not (self.is_video and isinstance(self._still, VipsPicture)):
            yield replace(self.frame(), time=0.0)
            return
        elapsed_ms = 0
        for raster, delay_ms in zip(self._still.animation(), self._still.delays_ms, strict=True):
            yield replace(raster.frame(), time=elapsed_ms / 1000)
            elapsed_ms += delay_ms if delay_ms > 10 else 100  # as browsers play them

    def samples(self) -> NDArray[Any]:
        """(height, width, colours) numbers as they are stored, whatever the colour tags say."""
        samples = self._still.raster().samples
        return finite(samples) if samples.dtype.kind == "f" else samples

    def frame(self) -> Frame:
        """The still picture."""
        if not (reduced := self._reduced()):
            return self._still.raster().frame()
        still, reduction = reduced
        return reduction.apply(Strip(raster.frame(), corner) for raster, corner in still.strips())

    def _reduced(self) -> tuple[_InStrips, Reduction] | None:
        still = self._still
        if isinstance(still, _InStrips) and still.has_strips:
            reduction = self._shrink(still.shape)
            return (still, reduction) if reduction else None
        return None
