"""What the Python functions take as an image."""

import os
from typing import Any

from numpy.typing import NDArray

from lumastack_formats.errors import expect
from lumastack_formats.image.frame import Frame
from lumastack_formats.layers import Recipe
from lumastack_formats.media.reading import read_picture_for

FilePath = str | os.PathLike[str]
Image = FilePath | NDArray[Any] | Frame


def is_array(value: object) -> bool:
    """Whether NumPy can read it, as it can a JAX array or a Pillow image."""
    return hasattr(value, "__array__") or hasattr(value, "__array_interface__")


def as_frame(image: Image, recipe: Recipe | None = None) -> Frame:
    """A picture file, a Frame, or an array whose integers are sRGB codes and floats are light.

    A file is read at the size that the `recipe` can use.
    """
    if isinstance(image, str | os.PathLike):
        return read_picture_for(recipe, image)
    if not is_array(image):
        expect(image, Frame | list | tuple | memoryview, "image", "a path, an array or a Frame")
    return image if isinstance(image, Frame) else Frame(image)
