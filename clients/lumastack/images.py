"""What the Python functions take as an image."""

import os
from typing import Any

import PIL.Image
from numpy.typing import NDArray

from lumastack_formats.errors import expect
from lumastack_formats.image.float_codes import warn_of_codes
from lumastack_formats.image.frame import Frame
from lumastack_formats.layers import Recipe

PillowImage = PIL.Image.Image
FilePath = str | os.PathLike[str]
Image = FilePath | NDArray[Any] | Frame | PillowImage


def is_array(value: object) -> bool:
    """Whether NumPy can read it, as it can a JAX array or a Pillow image."""
    # Asking a Pillow image for its interface would decode it.
    return (
        isinstance(value, PillowImage)
        or hasattr(value, "__array__")
        or hasattr(value, "__array_interface__")
    )


def as_frame(image: Image, recipe: Recipe | None = None) -> Frame:
    """A picture file, or what `in_memory` takes.

    A file is read at the size that the `recipe` can use.
    """
    if isinstance(image, str | os.PathLike):
        from lumastack_formats.media.reading import read_picture_for

        return read_picture_for(recipe, image)
    if not is_array(image):
        expect(image, Frame | list | tuple | memoryview, "image", "a path, an array or a Frame")
    return in_memory(image)


def in_memory(image: Any, name: str = "the image") -> Frame:
    """A Frame, a Pillow image, or an array whose integers are sRGB codes and floats are light."""
    if isinstance(image, PillowImage):
        # The decoders are slow to load, and a publisher of arrays needs none.
        from lumastack_formats.media.pillow_images import frame_of

        image = frame_of(image)
    frame = image if isinstance(image, Frame) else Frame(image)
    warn_of_codes(frame, name)
    return frame
