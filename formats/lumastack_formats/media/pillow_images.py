"""A caller's Pillow image as the Frame that its file gives."""

import io
from contextlib import suppress
from pathlib import Path

from PIL import ExifTags, Image, ImageFile

from lumastack_formats.errors import InputError
from lumastack_formats.image.frame import Frame
from lumastack_formats.media.limits import check_size
from lumastack_formats.media.picture import Picture
from lumastack_formats.media.signatures import picture_format
from lumastack_formats.media.stills.pillow import ERRORS, exif_of, raster_of


def frame_of(image: Image.Image) -> Frame:
    """Pillow drops deep samples and some colour tags, so an unchanged image's file is read."""
    check_size(*image.size)
    try:
        if (picture := _unchanged_file(image)) and not picture.is_video:
            return picture.frame()
        if 0 in image.size:
            raise InputError("it has no pixels")
        return raster_of(image).frame()
    except (*ERRORS, AssertionError) as error:
        raise InputError(f"cannot read the Pillow image: {str(error) or 'it is closed'}") from None


def _unchanged_file(image: Image.Image) -> Picture | None:
    if not isinstance(image, ImageFile.ImageFile) or image.tell():
        return None
    kind = None
    with suppress(*ERRORS):  # The file may be gone, or of a kind that only Pillow reads.
        data = _file_bytes(image)
        if found := picture_format(io.BytesIO(data)):
            with Image.open(io.BytesIO(data)) as opened:
                kind = found if _is_same(image, opened) else None
    return Picture(data, kind) if kind else None


def _file_bytes(image: ImageFile.ImageFile) -> bytes:
    if (file := image.fp) is None:
        return Path(str(image.filename)).read_bytes()
    position = file.tell()
    file.seek(0)
    data = file.read()
    file.seek(position)
    return data


def _is_same(image: ImageFile.ImageFile, opened: Image.Image) -> bool:
    """An image that still has tiles to decode cannot have been drawn on."""
    if not image.tile and (
        image.tobytes() != opened.tobytes() or image.getpalette() != opened.getpalette()
    ):
        return False
    return _description(image) == _description(opened)


def _description(image: Image.Image) -> tuple[object, ...]:
    orientation = exif_of(image).get(ExifTags.Base.Orientation)
    tags = map(image.info.get, ("icc_profile", "transparency", "gamma"))
    return image.mode, image.size, orientation, *tags
