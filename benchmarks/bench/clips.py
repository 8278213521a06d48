"""Video files of any length: the opening of the user's clip, or a pan, repeated."""

from itertools import islice

import av
import numpy as np

from lumastack import open_media
from lumastack.demo.material import pan
from lumastack_formats.image import hdr
from lumastack_formats.media import read_picture

_CONTAINERS = (".mp4", ".mov", ".mkv", ".webm")
_RATE = 30
_HDR_WHITE = 4  # times diffuse white


def source_clip(material, folder, *, is_hdr):
    """The first such clip of the material, or else a pan: H.264 at 720p, or PQ HEVC at 1080p."""
    for clip in material.clips:
        with open_media(clip) as media:
            if clip.suffix.lower() in _CONTAINERS and bool(next(iter(media)).white_nits) == is_hdr:
                return clip
    shape, path = (1080, 1920) if is_hdr else (720, 1280), folder / f"pan-{is_hdr}.mp4"
    scene = pan(read_picture(material.pictures[0]), shape, "cover", max(material.length, 120))
    with av.open(path, "w") as file:
        stream = file.add_stream("libx265" if is_hdr else "libx264", _RATE)
        stream.height, stream.width = shape
        if is_hdr:
            stream.pix_fmt, stream.options = "yuv420p10le", {"x265-params": "log-level=none"}
            context = stream.codec_context
            context.color_primaries, context.color_trc, context.colorspace = 9, 16, 9  # H.273
        for frame in scene[: material.length]:
            file.mux(stream.encode(_picture(frame, is_hdr)))
        file.mux(stream.encode())
    return path


def _picture(frame, is_hdr):
    if not is_hdr:
        return av.VideoFrame.from_ndarray(np.ascontiguousarray(frame.pixels), "rgb24")
    codes = np.rint(65535 * hdr.light_to_pq(_HDR_WHITE * frame.linear())).astype(np.uint16)
    picture = av.VideoFrame.from_ndarray(codes, "rgb48le")
    return picture.reformat(format="yuv420p10le", dst_colorspace=9)


def repeat(clip, opening, frames, path):
    """Copy `frames` packets to a Matroska file, going round the clip's first `opening`."""
    with av.open(clip) as source, av.open(path, "w") as copy:
        stream = source.streams.video[0]
        packets = list(islice((packet for packet in source.demux(stream) if packet.size), opening))
        ranks = np.argsort(np.argsort([packet.pts for packet in packets]))
        delay = int((np.arange(len(ranks)) - ranks).max())
        period = 1 / stream.guessed_rate
        copied = copy.add_stream_from_template(stream, opaque=True)
        for number in range(frames):
            place = number % len(packets)
            packet = av.Packet(bytes(packets[place]))
            packet.stream, packet.time_base, packet.duration = copied, period, 1
            packet.pts, packet.dts = number - place + int(ranks[place]), number - delay
            packet.is_keyframe = packets[place].is_keyframe
            copy.mux(packet)
    return path
