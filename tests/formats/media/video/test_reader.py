import io
import struct
from fractions import Fraction

import av
import numpy as np
import pytest

from lumastack_formats.colour import srgb
from lumastack_formats.display.loading import load_display
from lumastack_formats.errors import InputError
from lumastack_formats.image.exposure import expose
from lumastack_formats.media import open_media

COLOUR = np.array([200, 60, 110])
BT601, BT709, BT2020 = (0.299, 0.114), (0.2126, 0.0722), (0.2627, 0.0593)
NARROW, FULL = 1, 2


def encoded(pictures, container="matroska", codec="ffv1", times=None, options=None, **tags):
    file = io.BytesIO()
    with av.open(file, "w", format=container, options=options or {}) as output:
        stream = output.add_stream(codec, 25)
        first = pictures[0]
        encoder = stream.codec_context
        encoder.width, encoder.height = first.width, first.height
        encoder.pix_fmt = first.format.name
        for name, value in tags.items():
            setattr(stream.codec_context, name, value)
        for index, picture in enumerate(pictures):
            picture.pts, picture.time_base = (times[index] if times else index), Fraction(1, 25)
            output.mux(stream.encode(picture))
        output.mux(stream.encode())
    return file.getvalue()


def flat(samples, layout="yuv420p", size=(32, 16)):
    picture = av.VideoFrame(*size, layout)
    dtype = np.dtype("u2" if layout.endswith("le") else "u1")
    for plane, sample in zip(picture.planes, samples, strict=True):
        plane.update(np.full(plane.buffer_size // dtype.itemsize, round(sample), dtype))
    return picture


def ycbcr(rgb, weights, levels=NARROW, bits=8):
    """ITU-T H.273's equations, for `rgb` from 0 to 1."""
    (red, green, blue), (kr, kb) = rgb, weights
    luma = kr * red + (1 - kr - kb) * green + kb * blue
    signal = np.array([luma, (blue - luma) / (2 - 2 * kb), (red - luma) / (2 - 2 * kr)])
    if levels == FULL:
        return signal * (2**bits - 1) + np.array([0, 1, 1]) * 2 ** (bits - 1)
    return (signal * [219, 224, 224] + [16, 128, 128]) * 2 ** (bits - 8)


def noise(count):
    planes = np.random.default_rng(0).integers(256, size=(count, 48, 48), dtype=np.uint8)
    return [av.VideoFrame.from_ndarray(each, "yuv420p") for each in planes]


def frames_of(data):
    with open_media(data) as media:
        assert media.is_video
        return list(media)


@pytest.mark.parametrize(
    ("weights", "levels", "size", "tags"),
    [
        (BT601, NARROW, (1280, 720), {"colorspace": 6}),
        (BT709, NARROW, (32, 16), {"colorspace": 1}),
        (BT709, FULL, (33, 17), {"colorspace": 1, "color_range": FULL}),
        (BT2020, NARROW, (32, 16), {"colorspace": 9}),
        (BT709, NARROW, (1280, 534), {}),
        (BT709, NARROW, (720, 1280), {}),
        (BT601, NARROW, (720, 576), {}),
    ],
)
@pytest.mark.parametrize("bits", [8, 10])
def test_matrix_and_range_are_honoured(weights, levels, size, tags, bits):
    layout = "yuv420p" if bits == 8 else "yuv420p10le"
    (frame,) = frames_of(
        encoded([flat(ycbcr(COLOUR / 255, weights, levels, bits), layout, size)], **tags)
    )
    assert frame.pixels.shape == (size[1], size[0], 3)
    codes = frame.pixels / (1 if bits == 8 else 257)
    assert np.abs(codes - COLOUR).max() <= (1 if bits == 8 else 0.5)


@pytest.mark.parametrize("layout", ["yuv420p", "yuv444p10le", "gray", "gray10le"])
@pytest.mark.parametrize(("luma", "light"), [(16, 0), (235, 1)])
def test_narrow_black_and_white_are_exact(layout, luma, light):
    samples = np.array([luma] if "gray" in layout else [luma, 128, 128])
    picture = flat(samples * (4 if "10" in layout else 1), layout)
    (frame,) = frames_of(encoded([picture], color_range=NARROW))
    np.testing.assert_allclose(frame.linear(), light, atol=1e-4)


@pytest.mark.parametrize(
    ("weights", "levels", "tags"),
    [
        (BT709, NARROW, {"colorspace": 1}),
        (BT601, FULL, {"colorspace": 6, "color_range": FULL}),
        (BT601, NARROW, {}),
    ],
)
def test_vp8_takes_its_tags_from_the_container(weights, levels, tags):
    picture = flat(ycbcr(COLOUR / 255, weights, levels))
    (frame,) = frames_of(encoded([picture], "webm", "libvpx", **tags))
    assert np.abs(frame.pixels - COLOUR).max() <= 2


def test_primaries_are_carried():
    picture = flat(ycbcr((1, 0, 0), BT709))
    (frame,) = frames_of(encoded([picture], colorspace=1, color_primaries=12))
    np.testing.assert_allclose(frame.linear()[0, 0], [1.2249, -0.0421, -0.0196], atol=0.01)


@pytest.mark.parametrize(
    ("transfer", "signal", "light"),
    [(16, 0.38, 26 / 203), (18, 0.38, 26 / 203), (16, 0.58, 0.75), (18, 0.75, 0.75), (16, 1, 1)],
)
def test_hdr_keeps_the_grey_card_of_bt2408_and_rolls_off_above(transfer, signal, light):
    picture = flat(ycbcr([signal] * 3, BT2020, bits=10), "yuv420p10le")
    (frame,) = frames_of(encoded([picture], colorspace=9, color_primaries=9, color_trc=transfer))
    target = expose(frame, load_display("dimming-221"))
    np.testing.assert_allclose(target.linear(), light, atol=0.008)


@pytest.mark.parametrize(
    ("transfer", "signal", "nits"),
    [(16, 0.58, 203), (16, 0.7518, 1000), (16, 1, 10000), (18, 0.75, 203), (18, 1, 1000)],
)
def test_hdr_keeps_its_luminance_on_a_display_that_states_its_own(transfer, signal, nits):
    picture = flat(ycbcr([signal] * 3, BT2020, bits=10), "yuv420p10le")
    (frame,) = frames_of(encoded([picture], colorspace=9, color_primaries=9, color_trc=transfer))
    target = expose(frame, load_display("dimming-221").model_copy(update={"white_nits": 500}))
    np.testing.assert_allclose(target.linear() * 500, nits, rtol=0.015)


@pytest.mark.parametrize(
    ("samples", "layout", "container", "codec"),
    [
        ((235, 128, 128, 51), "yuva420p", "matroska", "ffv1"),
        ((940, 512, 512, 205), "yuva444p10le", "matroska", "ffv1"),
        ((235, 128, 128, 51), "yuva420p", "webm", "libvpx-vp9"),
    ],
)
def test_alpha_goes_over_black(samples, layout, container, codec):
    (frame,) = frames_of(encoded([flat(samples, layout)], container, codec))
    np.testing.assert_allclose(frame.linear(), 0.2, atol=0.01)


@pytest.mark.parametrize(
    ("matrix", "upright"),
    [
        ((0, 1, -1, 0), lambda pixels: np.rot90(pixels, -1)),
        ((0, -1, 1, 0), np.rot90),
        ((-1, 0, 0, -1), lambda pixels: np.rot90(pixels, 2)),
        ((-1, 0, 0, 1), np.fliplr),
    ],
)
def test_the_track_matrix_turns_and_mirrors(matrix, upright):
    def packed(a, b, c, d):
        return struct.pack(">9i", a << 16, b << 16, 0, c << 16, d << 16, 0, 0, 0, 1 << 30)

    plain = encoded(noise(1), "mp4", "h264")
    before, box, after = plain.partition(b"tkhd")
    (turned,) = frames_of(before + box + after.replace(packed(1, 0, 0, 1), packed(*matrix), 1))
    np.testing.assert_array_equal(turned.pixels, upright(frames_of(plain)[0].pixels))


def test_pixels_are_made_square():
    (frame,) = frames_of(encoded(noise(1), "mp4", "h264", sample_aspect_ratio=Fraction(4, 3)))
    assert frame.pixels.shape == (32, 64, 3)


@pytest.mark.parametrize("container", ["mp4", "matroska", "mpegts"])
def test_uneven_times_are_kept_and_start_at_zero(container):
    frames = frames_of(encoded(noise(4), container, "h264", times=[50, 51, 60, 62]))
    assert [frame.time for frame in frames] == [0, 0.04, 0.4, 0.48]


@pytest.mark.parametrize(
    ("container", "codec"),
    [("mov", "h264"), ("avi", "h264"), ("avi", "mpeg4"), ("h264", "h264"), ("webm", "libvpx"),
     ("yuv4mpegpipe", "rawvideo"), ("flv", "h264")],
)  # fmt: skip
def test_every_frame_comes_in_order_on_each_pass(container, codec):
    levels = range(40, 200, 20)
    data = encoded([flat((level, 128, 128)) for level in levels], container, codec)
    with open_media(data) as media:
        assert media.frame_count in (None, 8, 9, 10)
        next(iter(media))
        frames = list(media)
    assert [frame.time for frame in frames] == pytest.approx(np.arange(8) / 25)
    expected = (np.array(levels) - 16) * 255 / 219
    np.testing.assert_allclose([frame.pixels.mean() for frame in frames], expected, atol=3)


@pytest.mark.parametrize(
    ("container", "options"),
    [
        ("mp4", {}),
        ("mp4", {"movflags": "frag_every_frame+empty_moov"}),
        ("matroska", {}),
        ("avi", {}),
    ],
)
def test_a_truncated_video_is_refused_before_any_work(container, options):
    data = encoded(noise(10), container, "mpeg4", options=options)
    assert len(frames_of(data)) == 10
    with pytest.raises(InputError, match="truncated"):
        open_media(data[: len(data) * 2 // 3])


@pytest.mark.parametrize(
    ("container", "codec"), [("ivf", "libvpx"), ("mpegts", "h264"), ("yuv4mpegpipe", "rawvideo")]
)
def test_a_cut_within_a_frame_is_noticed_when_it_is_reached(container, codec):
    data = encoded(noise(10), container, codec)
    with pytest.raises(InputError, match="truncated"):
        frames_of(data[: len(data) * 2 // 3])


def test_the_default_track_is_the_one_read():
    file = io.BytesIO()
    with av.open(file, "w", format="matroska") as output:
        streams = [output.add_stream("ffv1", 25, width=32, height=16) for _ in range(2)]
        streams[1].disposition = av.stream.Disposition.default.value
        for stream, luma in zip(streams, (16, 235), strict=True):
            output.mux([*stream.encode(flat((luma, 128, 128))), *stream.encode()])
    (frame,) = frames_of(file.getvalue())
    assert frame.pixels.min() == 255


def test_a_live_recording_gives_no_length_and_is_whole():
    assert len(frames_of(encoded(noise(3), options={"live": "1"}))) == 3


def test_an_unsupported_matrix_is_refused_by_name():
    with pytest.raises(InputError, match=r"colour matrix \(H.273 code 8\)"):
        frames_of(encoded(noise(1), colorspace=8))


def test_sound_alone_is_refused():
    file = io.BytesIO()
    with av.open(file, "w", format="mp4") as output:
        stream = output.add_stream("aac", 8000, layout="mono")
        silence = av.AudioFrame.from_ndarray(np.zeros((1, 2048), np.float32), "fltp", "mono")
        silence.sample_rate = 8000
        output.mux([*stream.encode(silence), *stream.encode()])
    with pytest.raises(InputError, match="holds no video"):
        open_media(file.getvalue())


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("list.ffconcat", "ffconcat version 1.0\nfile neighbour.ts\n"),
        ("list.m3u8", "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\nneighbour.ts\n#EXT-X-ENDLIST"),
    ],
)
def test_a_playlist_cannot_reach_another_file(tmp_path, monkeypatch, name, text):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "neighbour.ts").write_bytes(encoded(noise(5), "mpegts", "h264"))
    (tmp_path / name).write_text(text)
    with av.open(name) as unconfined:
        assert len(list(unconfined.decode(video=0))) == 5
    with pytest.raises(InputError, match="not a picture or a video"):
        open_media(name)


def test_rgb_video_is_exact():
    codes = np.random.default_rng(0).integers(256, size=(5, 7, 3), dtype=np.uint8)
    (frame,) = frames_of(encoded([av.VideoFrame.from_ndarray(codes, "rgb24")], "mov", "png"))
    np.testing.assert_array_equal(srgb.encode(frame.linear()), codes)


def test_tags_that_are_not_utf8_are_no_obstacle():
    file = io.BytesIO()
    with av.open(file, "w", format="matroska") as container:
        stream = container.add_stream("ffv1", 25)
        stream.codec_context.width = stream.codec_context.height = 16
        container.metadata["title"] = stream.metadata["title"] = "cafe au lait"
        container.mux([*stream.encode(av.VideoFrame(16, 16)), *stream.encode(None)])
    assert file.getvalue().count(b"cafe") == 2
    with open_media(file.getvalue().replace(b"cafe", b"caf\xe9")) as media:
        assert len(list(media)) == 1
