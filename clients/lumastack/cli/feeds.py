"""Open the INPUT of `lumastack stream`: a path, a camera or standard input."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedIOBase
from pathlib import Path
from typing import NamedTuple, cast

from lumastack.playback import looped, paced
from lumastack_formats.errors import InputError
from lumastack_formats.image.frame import Frame
from lumastack_formats.media import open_media
from lumastack_formats.media.video.live import open_camera, open_pipe

_CAMERA = re.compile(r"camera:(.+)|(/dev/video\d+|/dev/v4l/.+)")


class Feed(NamedTuple):
    name: str
    frames: Iterator[Frame]
    """Yields each frame at its presentation time."""
    drop: bool
    """Whether to drop frames instead of waiting for the solver."""
    frame_count: int | None = None
    is_one_still: bool = False


@contextmanager
def open_feed(
    source: str, fps: float | None, layout: dict[str, str | None], *, loop: bool, drop: bool
) -> Iterator[Feed]:
    """`layout` has the `size`, `pixel_format` and `matrix` of a camera or a pipe, or None."""
    camera = _CAMERA.fullmatch(source)
    if loop and (camera or source == "-"):
        raise InputError("a camera or a pipe cannot be played again: leave out --loop")
    if camera:
        with open_camera(camera[1] or camera[2], fps=fps, **layout) as frames:
            yield Feed(source, frames, drop=True)
    elif source == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("nothing is piped in: try `ffmpeg -i clip.mp4 -f yuv4mpegpipe - |`")
        with open_pipe(cast(BufferedIOBase, sys.stdin.buffer), fps=fps, **layout) as frames:
            yield Feed("standard input", paced(frames, catch_up=drop), drop)
    elif given := [key.replace("_", "-") for key, value in layout.items() if value]:
        raise InputError(f"--{given[0]} is for a camera or a pipe: leave it out for {source}")
    else:
        with open_media(source, fps=fps) as media:
            once = media if media.is_video else list(media)
            frames = paced(looped(once) if loop else once, catch_up=drop)
            count = None if loop else media.frame_count
            yield Feed(Path(source).name, frames, drop, count, not (loop or media.is_video))
