"""Still pictures, and animated GIF and WebP, as frames."""

from collections.abc import Generator
from dataclasses import replace
from pkgutil import resolve_name
from typing import Any, Protocol

from numpy.typing import NDArray

from lumastack_formats.image.frame import Frame
from lumastack_formats.media.stills.raster import Raster, finite
from lumastack_formats.media.stills.vips import VipsPicture


class _Still(Protocol):
    def raster(self) -> Raster: ...


# Each is imported when it is first needed, since their libraries are slow to load.
_DECODERS = {
    "BMP": "bmp:Bmp",
    "HEIC": "heic:Heic",
    "NumPy": "npy:Npy",
    "OpenEXR": "openexr:OpenExr",
    "Radiance": "radiance:Radiance",
    "TIFF": "tiff:Tiff",
}


def _open(data: bytes, kind: str) -> _Still:
    if kind not in _DECODERS:
        return VipsPicture(data, kind)
    still: _Still = resolve_name(f"lumastack_formats.media.stills.{_DECODERS[kind]}")(data)
    return still


class Picture:
    def __init__(self, data: bytes, kind: str) -> None:
        self._still = _open(data, kind)
        delays_ms = self._still.delays_ms if isinstance(self._still, VipsPicture) else []
        self.is_video = len(delays_ms) > 1
        self.frame_count: int | None = max(len(delays_ms), 1)

    def frames(self) -> Generator[Frame]:
        if not (self.is_video and isinstance(self._still, VipsPicture)):
            yield replace(self._still.raster().frame(), time=0.0)
            return
        elapsed_ms = 0
        for raster, delay_ms in zip(self._still.animation(), self._still.delays_ms, strict=True):
            yield replace(raster.frame(), time=elapsed_ms / 1000)
            elapsed_ms += delay_ms if delay_ms > 10 else 100  # as browsers play them

    def samples(self) -> NDArray[Any]:
        """(height, width, colours) numbers as they are stored, whatever the colour tags say."""
        samples = self._still.raster().samples
        return finite(samples) if samples.dtype.kind == "f" else samples
