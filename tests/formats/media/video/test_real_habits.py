"""What cameras, recorders and editors really write, and a player shows without complaint."""

import io
import struct
from fractions import Fraction

import av
import numpy as np
import pytest
from PIL import Image
from tests.formats.media.video.test_reader import encoded, flat, frames_of, noise

from lumastack_formats.colour import srgb
from lumastack_formats.errors import InputError, InputWarning
from lumastack_formats.image.frame import Frame
from lumastack_formats.image.framing import Framing
from lumastack_formats.media import open_media, writing_video
from lumastack_formats.media.video.packet_decoder import PacketDecoder


def remuxed(data, container, edit):
    """`edit` gives each packet's successors, as bytes."""
    file = io.BytesIO()
    with av.open(io.BytesIO(data)) as source, av.open(file, "w", format=container) as output:
        stream = output.add_stream_from_template(source.streams.video[0])
        parts = [bytes(packet) for packet in source.demux(video=0) if packet.size]
        for number, part in enumerate(edit(parts)):
            packet = av.Packet(part)
            packet.stream, packet.time_base, packet.duration = stream, Fraction(1, 25), 1
            packet.pts, packet.dts, packet.is_keyframe = number, number, number == 0
            output.mux(packet)
    return file.getvalue()


def jpeg(level, size=(32, 16), **options):
    file = io.BytesIO()
    Image.new("RGB", size, (level,) * 3).save(file, **{"format": "JPEG", **options})
    return file.getvalue()


@pytest.mark.parametrize("codec", ["h264", "mpeg2video"])
def test_joined_segments_play_one_after_the_other(codec):
    segment = encoded(noise(7), "mpegts", codec)
    frames = frames_of(segment * 3)
    assert [frame.time for frame in frames] == pytest.approx(np.arange(21) / 25)


def test_a_transport_stream_that_ends_within_a_stated_length_is_refused():
    data = encoded(noise(10), "mpegts", "h264", options={"omit_video_pes_length": "0"})
    with pytest.raises(InputError, match="truncated"):
        frames_of(data[: len(data) // 2])


@pytest.mark.parametrize(("container", "last"), [("mpegts", 0.12), ("matroska", 3600.04)])
def test_only_a_broadcast_clock_is_taken_to_jump(container, last):
    with open_media(encoded(noise(4), container, "h264", times=[0, 1, 90_000, 90_001])) as media:
        assert [frame.time for frame in media][-1] == last
        assert container != "mpegts" or media.frame_count == 4


def test_a_long_recordings_length_is_estimated_across_a_jump():
    times = [*range(350), *range(900_000, 900_350)]
    with open_media(encoded([flat((99, 128, 128))] * 700, "mpegts", "h264", times)) as media:
        assert media.frame_count == pytest.approx(700, rel=0.2)


def test_a_segment_in_another_track_is_mentioned():
    parts = [
        encoded(noise(9), "mpegts", "h264", None, {"mpegts_start_pid": p}) for p in ("64", "99")
    ]
    with pytest.warns(InputWarning, match="another track"):
        assert len(frames_of(b"".join(parts))) == 9


def test_an_avi_from_a_pipe_has_no_true_length():
    data = bytearray(encoded(noise(3), "avi", "mpeg4"))
    struct.pack_into("<I", data, data.index(b"strh") + 40, 1 << 30)
    with open_media(bytes(data)) as media:
        assert media.frame_count == 3


def test_an_empty_packet_repeats_a_frame():
    plain = encoded(noise(3), "ivf", "libvpx")
    second = 32 + 12 + int.from_bytes(plain[32:36], "little")
    assert len(frames_of(plain[:second] + bytes(12) + plain[second:])) == 3


def test_a_packet_of_notes_alone_is_no_damage():
    notes = struct.pack(">I", 21) + b"\x06\x05\x11" + b"a" * 17 + b"\x80"
    plain = encoded(noise(5), "mp4", "h264", max_b_frames=0)
    frames = frames_of(remuxed(plain, "mp4", lambda parts: [*parts[:2], notes, *parts[2:], notes]))
    assert [frame.time for frame in frames] == [0, 0.04, 0.12, 0.16, 0.2]
    np.testing.assert_array_equal(frames[-1].pixels, frames_of(plain)[-1].pixels)


@pytest.mark.parametrize("container", ["mp4", "avi"])
def test_an_overstated_size_is_no_truncation_but_a_lost_sample_is(tmp_path, container):
    path, options = tmp_path / "clip", {"movflags": "faststart"} if container == "mp4" else {}
    with av.open(path, "w", format=container, options=options) as output:
        stream = output.add_stream("mpeg4", 25, width=48, height=32)
        for picture in [*noise(6), None]:
            output.mux(stream.encode(picture))
    data = bytearray(path.read_bytes())
    place, layout = (data.index(b"mdat") - 4, ">I") if container == "mp4" else (4, "<I")
    struct.pack_into(layout, data, place, struct.unpack_from(layout, data, place)[0] + 8)
    assert len(frames_of(bytes(data))) == 6
    with pytest.raises(InputError, match="truncated"):
        open_media(bytes(data[:-400]))


def with_clean_aperture(data, entry, width, height, right, down):
    box = struct.pack(">I4s8i", 40, b"clap", width, 1, height, 1, right, 1, down, 1)
    data, moov = bytearray(data), data.rindex(b"moov")
    for name in [*b"moov trak mdia minf stbl stsd".split(), entry]:
        place = data.index(name, moov) - 4
        struct.pack_into(">I", data, place, (size := int.from_bytes(data[place : place + 4])) + 40)
    return bytes(data[: place + size] + box + data[place + size :])


@pytest.mark.parametrize(
    ("container", "codec", "entry"),
    [(None, "h264", b"avc1"), ("matroska", "h264", b"avc1"), (None, "png", b"png ")],
)
def test_a_containers_crop_is_applied(container, codec, entry):
    picture = noise(1)[0].reformat(format="rgb24" if codec == "png" else "yuv420p")
    plain = encoded([picture], "mov", codec)
    data = with_clean_aperture(plain, entry, 30, 20, 3, -2)
    (cropped,) = frames_of(remuxed(data, container, list) if container else data)
    np.testing.assert_array_equal(cropped.pixels, frames_of(plain)[0].pixels[4:24, 12:42])


@pytest.mark.parametrize("codec", ["h264", "mpeg2video"])
def test_the_pixel_aspect_may_change_midway(codec):
    aspects = Fraction(8, 9), Fraction(32, 27), Fraction(8, 9)
    parts = [encoded(noise(1) * 9, "mpegts", codec, sample_aspect_ratio=a) for a in aspects]
    widths = [frame.pixels.shape[1] for frame in frames_of(b"".join(parts))]
    assert widths == [43] * 9 + [57] * 9 + [43] * 9


def test_live_packets_may_change_their_pixel_aspect():
    decoder, widths = PacketDecoder("h264"), []
    for seq, aspect in enumerate([Fraction(1), Fraction(2)]):
        packet = encoded(noise(1), "h264", "h264", sample_aspect_ratio=aspect, max_b_frames=0)
        widths += [each.frame().pixels.shape[1] for each in decoder.decode(seq, packet)]
    assert widths == [48, 96]


def moving_bar(first_row):
    """Each field sees the bar 8 pixels further on."""
    for number in range(5):
        planes = np.full((3, 32, 128), 128, np.uint8)
        planes[0] = 16
        for field, row in enumerate((first_row, 1 - first_row)):
            planes[0, row::2, 16 * number + 8 * field :][:, :24] = 235
        yield av.VideoFrame.from_ndarray(planes, "yuv444p")


@pytest.mark.parametrize(
    ("container", "codec", "first_row"),
    [("yuv4mpegpipe", "rawvideo", 0), ("yuv4mpegpipe", "rawvideo", 1), ("matroska", "prores", 1)],
)
def test_interlaced_video_shows_each_first_field_without_combing(container, codec, first_row):
    layout = "yuv444p" if codec == "rawvideo" else "yuv422p10le"
    pictures = [picture.reformat(format=layout) for picture in moving_bar(first_row)]
    data = encoded(pictures, container, codec, field_order=2 + first_row)
    frames = frames_of(data)
    assert [frame.time for frame in frames] == pytest.approx(np.arange(5) / 25)
    expected = np.zeros((32, 128, 3))
    expected[:, 32:56] = 255
    np.testing.assert_allclose(srgb.encode(frames[2].linear())[2:-2], expected[2:-2], atol=40)


@pytest.mark.parametrize(
    ("before", "between"),
    [(b"", b""), (b"", bytes(9000)), (b"\r\n--x\r\nContent-Type: image/jpeg\r\n\r\n", b"\r\n")],
)
def test_motion_jpeg_is_a_video(before, between):
    frames = frames_of(b"".join(before + jpeg(level) + between for level in (20, 120, 220)))
    assert [frame.time for frame in frames] == [0, 0.04, 0.08]
    np.testing.assert_allclose([frame.pixels.mean() for frame in frames], [20, 120, 220], atol=1)


def test_motion_jpeg_that_ends_within_a_picture_is_refused():
    with pytest.raises(InputError, match="truncated"):
        frames_of(jpeg(20) + jpeg(120) + jpeg(220)[:-4])


def test_a_photograph_with_further_pictures_is_a_still():
    stereo = jpeg(20, format="MPO", save_all=True, append_images=[Image.new("RGB", (32, 16))])
    trailer = b"\0\0\x01\x0a\x0a\0\0\0DualShot_1"
    for data in stereo, jpeg(20) + jpeg(200, (8, 4)), jpeg(20) + trailer + jpeg(200) + b"SEFT":
        with open_media(data) as media:
            assert (media.is_video, round(next(iter(media)).pixels.mean())) == (False, 20)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
def test_bt1886_is_a_gamma_of_2_4_and_leaves_hdr_alone(dtype):
    signal = np.repeat(np.arange(0, 256, 51) / 255, 3).reshape(1, 6, 3)
    top = 65535 if dtype is np.float32 else np.iinfo(dtype).max
    frame = Frame(np.rint(signal * top).astype(np.uint16 if top > 255 else np.uint8))
    frame = Frame(frame.linear()) if dtype is np.float32 else frame
    framing = Framing(sdr_curve="bt1886")
    np.testing.assert_allclose(framing.target(frame, (1, 6)).linear(), signal**2.4, atol=1e-5)
    bright = Frame(frame.pixels, white_nits=203)
    np.testing.assert_array_equal(framing.target(bright, (1, 6)).pixels, bright.pixels)


def test_a_previews_colours_stay_in_their_place(tmp_path):
    light = np.full((32, 64, 3), 0.2, np.float32)
    light[:, 24:40] = 0.6, 0.1, 0.1
    with writing_video(tmp_path / "seen.mp4", 25) as video:
        video.add(light, 0)
    (frame,) = frames_of(tmp_path / "seen.mp4")
    row = frame.pixels[16].astype(int)
    np.testing.assert_allclose(row, row[::-1], atol=5)
