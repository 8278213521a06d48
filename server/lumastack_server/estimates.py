"""The most memory that each kind of work takes, in bytes, beyond that of an idle process."""

import math

from lumastack_formats.display import Display
from lumastack_formats.layers import Recipe
from lumastack_formats.layers.scan_plan import ScanOptions
from lumastack_formats.media import Media
from lumastack_solvers.pipeline.footprint import display_tables, recipe_tables


def stream_bytes(recipe: Recipe) -> int:
    """Compiling and solving frames of the display's size, and those on their way in and out."""
    return 16 * max(values for _, values in recipe_tables(recipe))


def job_bytes(recipe: Recipe) -> int:
    """Compiling, solving, scoring and storing, without `reading_bytes`."""
    return 2 * stream_bytes(recipe)


def view_bytes(recipe: Recipe) -> int:
    """Any view or the figures of one frame, or a preview, without `reading_bytes`."""
    return 200 * math.prod(recipe.display.picture_shape)


def scan_bytes(display: Display, options: ScanOptions) -> int:
    return 16 * max(values for _, values in display_tables(display))


def reading_bytes(media: Media, recipe: Recipe) -> int:
    """Decoding, cleaning and fitting a frame, from the header, after `Media.shrink_for`."""
    return 0


def frame_bytes(width: int, height: int, recipe: Recipe) -> int:
    """Converting, cleaning and fitting a frame that arrives raw or as a video packet."""
    return 24 * width * height
