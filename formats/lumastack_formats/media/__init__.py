"""Read pictures and video as frames, and write what a viewer would see."""

from lumastack_formats.media.bands import read_bands
from lumastack_formats.media.reading import Media, MediaSource, open_media, read_picture
from lumastack_formats.media.writing import write_picture, writing_video

__all__ = [
    "Media",
    "MediaSource",
    "open_media",
    "read_bands",
    "read_picture",
    "write_picture",
    "writing_video",
]
