import io
from fractions import Fraction

import av
import numpy as np
import pytest

from lumastack_formats.errors import InputError
from lumastack_formats.image.frame import Frame
from lumastack_formats.media import open_media
from lumastack_formats.media.limits import limited
from lumastack_formats.media.video.packet_decoder import PacketDecoder
from lumastack_formats.media.video.packet_encoder import PacketEncoder

CODECS = ["h264", "hevc", "vp9"]


def ramp(index=0, height=64, width=96):
    y, x = np.mgrid[:height, :width]
    planes = [x * 200 // width + 20, y * 200 // height + 20, 0 * x + 30 + 20 * index]
    return np.stack(planes, -1).astype(np.uint8)


def through(codec, frames):
    encoder, decoder = PacketEncoder(codec, 4), PacketDecoder(codec)
    for seq, frame in enumerate(frames):
        (picture,) = decoder.decode(seq, encoder.encode(frame), seq / 10)
        assert picture.seq == seq
        yield picture.frame()


@pytest.mark.parametrize("codec", CODECS)
def test_each_packet_gives_its_own_picture_at_once_whatever_its_size(codec):
    sent = [ramp(0), ramp(1), ramp(2, 65, 97), ramp(3)]
    for seq, frame in enumerate(through(codec, map(Frame, sent))):
        assert (frame.is_srgb8, frame.time) == (True, seq / 10)
        assert np.abs(frame.pixels.astype(int) - sent[seq]).mean() < 1


def test_a_codec_that_would_lose_the_meaning_of_colours_refuses_them():
    with pytest.raises(InputError, match="8-bit sRGB"):
        PacketEncoder("vp9").encode(Frame(ramp(), white_nits=1000))


@pytest.mark.parametrize("codec", ["h264", "hevc"])
def test_wide_and_bright_colours_survive(codec):
    green = np.full((64, 64, 3), (-0.1, 0.8, 0.05), np.float32)
    wide, bright = through(codec, [Frame(green), Frame(green * 5, white_nits=100)])
    assert wide.white_nits is None
    np.testing.assert_allclose(wide.linear(), green, atol=0.01)
    np.testing.assert_allclose(bright.linear() * bright.white_nits, green * 500, atol=6)


@pytest.mark.parametrize(
    ("codec", "encoder", "container", "pixels", "tags", "options"),
    [
        ("h264", "libx264", "h264", "yuv420p", {}, {"x264-params": "bframes=2:b-adapt=0"}),
        ("h264", "libx264", "h264", "yuv444p", {"colorspace": 1, "color_range": 2}, {}),
        ("h264", "libx264", "h264", "yuv420p10le", {"color_primaries": 9, "color_trc": 16}, {}),
        ("vp8", "libvpx", "ivf", "yuv420p", {}, {}),
        ("av1", "libsvtav1", "ivf", "yuv420p", {"colorspace": 1}, {"preset": "12"}),
    ],
)
def test_another_encoders_packets_give_the_frames_that_its_file_gives(
    codec, encoder, container, pixels, tags, options
):
    file, packets = io.BytesIO(), []
    with av.open(file, "w", format=container) as output:
        stream = output.add_stream(encoder, Fraction(25), options)
        for name, value in {"width": 96, "height": 64, "pix_fmt": pixels, **tags}.items():
            setattr(stream.codec_context, name, value)
        for picture in [*(av.VideoFrame.from_ndarray(ramp(i), "rgb24") for i in range(7)), None]:
            for packet in stream.encode(picture):
                packets.append((bytes(packet), float(packet.pts * packet.time_base)))
                output.mux(packet)
    decoder = PacketDecoder(codec)
    pictures = [each for seq, sent in enumerate(packets) for each in decoder.decode(seq, *sent)]
    pictures += decoder.finish()
    with open_media(file.getvalue()) as media:
        for index, (picture, stored) in enumerate(zip(pictures, media, strict=True)):
            live = picture.frame()
            np.testing.assert_array_equal(live.pixels, stored.pixels, strict=True)
            assert (live.primaries, live.white_nits) == (stored.primaries, stored.white_nits)
            assert live.time == packets[picture.seq][1] == pytest.approx(index / 25)


@pytest.mark.parametrize("codec", CODECS)
def test_too_large_a_picture_is_refused_and_a_key_frame_recovers(codec):
    encoder = PacketEncoder(codec)
    with limited(pixels=96 * 64):
        decoder = PacketDecoder(codec)
    for seq, size in enumerate([(64, 98), (600, 800)]):
        with pytest.raises(InputError, match="LUMASTACK_MAX_PIXELS") as refusal:
            decoder.decode(seq, encoder.encode(Frame(ramp(0, *size))))
    # The large one never became a picture: FFmpeg itself refused its header.
    cause = refusal.value.__context__
    assert isinstance(cause.__context__ or cause, av.FFmpegError)
    assert len(decoder.decode(2, encoder.encode(Frame(ramp())))) == 1


def test_a_decoder_that_joins_late_begins_at_a_key_frame():
    encoder, decoder = PacketEncoder("h264"), PacketDecoder("h264")
    encoder.encode(Frame(ramp()))
    with pytest.raises(InputError, match="key frame"):
        decoder.decode(0, encoder.encode(Frame(ramp(1))))
    assert len(decoder.decode(1, encoder.encode(Frame(ramp(2)), key=True))) == 1


@pytest.mark.parametrize(("given", "cause"), [(["h265"], "codec"), (["h264", 52], "crf")])
def test_bad_settings_are_named(given, cause):
    with pytest.raises(InputError, match=cause):
        PacketEncoder(*given)
