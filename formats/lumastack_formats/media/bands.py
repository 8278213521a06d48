"""A spectral picture kept as a folder of grey images, one for each band."""

import os
import re
from collections.abc import Generator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lumastack_formats.arguments import as_path
from lumastack_formats.errors import InputError
from lumastack_formats.image.frame import Frame
from lumastack_formats.media.cost import CONVERTED_BYTES, Cost
from lumastack_formats.media.limits import check_size
from lumastack_formats.media.picture import Picture
from lumastack_formats.media.signatures import MESSAGE, picture_format

_NUMBERED = re.compile(r"(?!\.).*?(\d+(?:\.\d+)?) ?(?:nm)?\.(?:png|tiff?|p[gf]m)", re.IGNORECASE)
CAVE_NM = range(400, 701, 10)
PLAUSIBLE_NM = 200, 3000


def read_bands(
    folder: str | os.PathLike[str],
    wavelengths: Sequence[float] | None = None,
    illuminant: str | None = "D65",
) -> Frame:
    """A spectral Frame from grey PNG, TIFF, PGM or PFM files whose names end in a number.

    The numbers are the wavelengths in nm, or 1 to 31 for 400 to 700 nm as in the CAVE set, unless
    `wavelengths` lists one for each file in their order. Samples are linear: reflectance under
    `illuminant`, or radiance if that is None.
    """
    path = as_path(folder, "folder")
    try:
        return Bands(path, wavelengths, illuminant).read()
    except (InputError, OSError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {os.fspath(folder)}: {reason}") from None


class Bands:
    is_video = False
    frame_count: int | None = 1

    def __init__(
        self,
        folder: Path,
        wavelengths: Sequence[float] | None = None,
        illuminant: str | None = "D65",
    ) -> None:
        numbered = numbered_bands(folder)
        if len(numbered) < 2:
            raise InputError(
                "it is a directory with no spectral bands (grey PNG or TIFF files whose names end "
                "in a number); name the files in it instead"
            )
        numbers, self._paths = zip(*numbered, strict=True)
        self._wavelengths = _wavelengths(numbers) if wavelengths is None else wavelengths
        self._illuminant = illuminant

    def frames(self) -> Generator[Frame]:
        yield replace(self.read(), time=0.0)

    def cost(self) -> Cost:
        height, width = _band(self._paths[0]).shape
        return Cost.whole(width, height, CONVERTED_BYTES).plus(
            6 * width * height * len(self._paths)
        )

    def read(self) -> Frame:
        first = _band(self._paths[0])
        check_size(first.shape[1], len(first) * len(self._paths) // 3)
        cube = np.empty((*first.shape, len(self._paths)), np.float32)
        for index, path in enumerate(self._paths):
            band = _band(path) if index else first
            if band.shape != first.shape:
                raise InputError(f"{path.name} is not the size of {self._paths[0].name}")
            cube[..., index] = band
        return Frame(cube, wavelengths=self._wavelengths, illuminant=self._illuminant)


def numbered_bands(folder: Path) -> list[tuple[float, Path]]:
    """The files that are named as bands could be, in the order of their numbers."""
    matches = ((_NUMBERED.fullmatch(path.name), path) for path in folder.iterdir())
    return sorted((float(match[1]), path) for match, path in matches if match)


def _wavelengths(numbers: Sequence[float]) -> Sequence[float]:
    if list(numbers) == list(range(1, len(CAVE_NM) + 1)):
        return CAVE_NM
    if PLAUSIBLE_NM[0] <= numbers[0] and numbers[-1] <= PLAUSIBLE_NM[1]:
        return numbers
    raise InputError(
        "it is a directory, which is read as spectral bands, and its files' numbers are not "
        "wavelengths: end each name with its wavelength, as in scene_450.png, or give frames "
        "of a video an fps"
    )


def _band(path: Path) -> NDArray[Any]:
    """(height, width) samples, where 1 is an integer file's full scale."""
    try:
        with path.open("rb") as file:
            if (kind := picture_format(file)) is None or kind == MESSAGE:
                raise InputError("it is not a picture")
            samples = Picture(file.read(), kind).samples()
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None
    # Some sets store a grey band as three equal channels.
    if (samples[..., :3] != samples[..., :1]).any() and samples.shape[2] > 2:
        raise InputError(f"{path.name} is in colour, and a spectral band is a grey picture")
    grey = samples[..., 0]
    return grey if grey.dtype.kind == "f" else grey / np.iinfo(grey.dtype).max
