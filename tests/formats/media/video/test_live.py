import io
import sys
from itertools import islice

import av
import numpy as np
import pytest
from tests.formats.media.video.test_reader import BT601, BT709, COLOUR, FULL, encoded, flat, ycbcr

from lumastack_formats.errors import InputError
from lumastack_formats.media import open_media
from lumastack_formats.media.video.live import open_camera, open_pipe

RGB = {"size": "32x16", "pixel_format": "rgb24"}
BARE = np.tile(COLOUR.astype(np.uint8), 3 * 32 * 16).tobytes()


def y4m(samples, count=3, **tags):
    return encoded([flat(samples) for _ in range(count)], "yuv4mpegpipe", "rawvideo", **tags)


def piped(data, **layout):
    with open_pipe(io.BytesIO(data), **layout) as frames:
        return list(frames)


Y4M = y4m(ycbcr(COLOUR / 255, BT601))


@pytest.mark.parametrize(
    ("data", "layout", "fps"),
    [
        (Y4M, {}, 25),
        (y4m(ycbcr(COLOUR / 255, BT601, FULL), color_range=FULL), {}, 25),
        (y4m(ycbcr(COLOUR / 255, BT709)), {"matrix": "bt709"}, 25),
        (encoded([flat(ycbcr(COLOUR / 255, BT709)) for _ in range(3)], colorspace=1), {}, 25),
        (BARE, {**RGB, "fps": 29.97}, 29.97),
    ],
    ids=["y4m", "full", "matrix", "matroska", "bare"],
)
def test_a_pipe_gives_every_frame_with_its_colour_and_time(data, layout, fps):
    frames = piped(data, **layout)
    assert [frame.time for frame in frames] == pytest.approx(np.arange(3) / fps)
    assert np.abs(np.array([frame.pixels for frame in frames]) - COLOUR).max() <= 1


def test_a_piped_frame_does_not_wait_for_later_ones():
    pipe = io.BytesIO(bytes(320 * 240 * 3 * 10))
    with open_pipe(pipe, size="320x240", pixel_format="rgb24") as frames:
        next(frames)
        assert pipe.tell() < 320 * 240 * 3 * 2


@pytest.mark.parametrize(
    ("data", "layout", "message"),
    [
        (b"", {}, "is empty"),
        (Y4M[:-5], {}, "truncated"),
        (Y4M, RGB, "is Y4M"),
        (Y4M, {"fps": 30}, "leave it out"),
        (BARE, {}, "give --size"),
        (BARE, {"size": "32x16"}, "need both"),
        (BARE, {**RGB, "size": "33x16"}, "check the size"),
        (BARE, {**RGB, "size": "32"}, "WIDTHxHEIGHT"),
        (BARE, {**RGB, "pixel_format": "rgb42"}, "no pixel format"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_pipe_is_explained(data, layout, message):
    with pytest.raises(InputError, match=f"cannot read standard input: .*{message}"):
        piped(data, **layout)


@pytest.mark.parametrize(
    ("platform", "address", "driver", "key"),
    [
        ("linux", "/dev/video1", "v4l2", "input_format"),
        ("darwin", "1:none", "avfoundation", "pixel_format"),
        ("win32", "video=1", "dshow", "pixel_format"),
    ],
)
def test_a_camera_is_asked_for_its_mode(monkeypatch, platform, address, driver, key):
    asked, really_open = [], av.open

    def stand_in(address, mode, format, options):
        asked.append((address, format, options))
        return really_open("color=0xC83C6E:32x16:10,format=yuyv422", format="lavfi")

    monkeypatch.setattr(av, "open", stand_in)
    monkeypatch.setattr(sys, "platform", platform)
    with open_camera("1", size="32x16", pixel_format="yuyv422", fps=10) as camera:
        frames = list(islice(camera, 3))
    options = {"video_size": "32x16", "framerate": "10.0", key: "yuyv422"}
    assert asked[-1] == (address, driver, options)
    assert [frame.time for frame in frames] == [0, 0.1, 0.2]
    assert np.abs(frames[2].pixels - COLOUR).max() <= 2


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere a camera is not a path")
def test_a_missing_camera_is_explained(tmp_path):
    with pytest.raises(InputError, match="plugged in"), open_camera(str(tmp_path / "absent")):
        pass


@pytest.mark.parametrize("name", ["-", "camera:0"])
def test_the_shared_reader_knows_no_camera_or_pipe(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="No such file"):
        open_media(name)
