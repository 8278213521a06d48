"""Rebuild each interlaced picture from its first field, with FFmpeg's filter bwdif."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, groupby

import av
from av.filter import Graph

# FFmpeg's AVFieldOrder. Like its own decoders, this goes by which field is coded first.
_FIRST_FIELDS = {2: "tff", 3: "bff", 4: "tff", 5: "bff"}
_LEAST_SIDE = 8


def deinterlaced(
    pictures: Iterable[av.VideoFrame], stream: av.VideoStream
) -> Iterator[av.VideoFrame]:
    """As many pictures. From the first interlaced one on, each waits for the one after it."""
    decoder = stream.codec_context
    # Editing codecs leave it to the container to say that they are interlaced.
    stated = _FIRST_FIELDS.get(decoder.field_order) if decoder.codec.intra_only else None
    for (_, width, height), alike in groupby(pictures, _layout):
        for picture in alike:
            if (picture.interlaced_frame or stated) and min(width, height) >= _LEAST_SIDE:
                yield from _filtered(picture, alike, None if picture.interlaced_frame else stated)  # noqa: B031
            else:
                yield picture


def _layout(picture: av.VideoFrame) -> tuple[str, int, int]:
    return picture.format.name, picture.width, picture.height


def _filtered(
    first: av.VideoFrame, rest: Iterator[av.VideoFrame], parity: str | None
) -> Iterator[av.VideoFrame]:
    graph = Graph()
    source = graph.add(
        "buffer",
        video_size=f"{first.width}x{first.height}",
        pix_fmt=first.format.name,
        time_base=str(first.time_base or 1),
        colorspace=str(int(first.colorspace)),
        range=str(int(first.color_range)),
    )
    chosen = {"parity": parity, "deint": "all"} if parity else {"deint": "interlaced"}
    bwdif = graph.add("bwdif", mode="send_frame", **chosen)
    graph.link_nodes(source, bwdif, graph.add("buffersink")).configure()
    for picture in chain([first], rest, [None]):
        graph.vpush(picture)
        with suppress(av.BlockingIOError, av.EOFError):
            while True:
                yield graph.vpull()
