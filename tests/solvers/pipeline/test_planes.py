"""The device's conversion of video, against the host's, which FFmpeg and Pillow do."""

import struct
import threading

import av
import colour
import numpy as np
import pytest
from skimage import data
from tests.formats.media.video.test_reader import encoded, flat

import lumastack
from lumastack_formats.colour import srgb
from lumastack_formats.image import ycbcr
from lumastack_formats.image.framing import Framing
from lumastack_formats.media import open_media
from lumastack_solvers.methods.registry import make_recipe
from lumastack_solvers.pipeline.chunks import split
from lumastack_solvers.pipeline.planes import fit_planes
from lumastack_solvers.pipeline.renderer import fit_target
from lumastack_solvers.xla.frames import DeviceFrame

pytestmark = pytest.mark.slow

PQ = {"colorspace": 9, "color_primaries": 9, "color_trc": 16}
HLG = PQ | {"color_trc": 18}


@pytest.fixture(autouse=True)
def _small_pictures_suit_the_device(monkeypatch):
    monkeypatch.setattr(ycbcr, "_FEWEST_PIXELS", 0)


def clip(layout, container="matroska", codec="ffv1", **tags):
    pixels = np.ascontiguousarray(data.coffee()[::4, ::4])  # 100 x 150
    pixels[:2], pixels[2:5], pixels[:, :2], pixels[:, 2:5] = 255, 0, 255, 0
    pixels[80:, 100:] = 255 * np.random.default_rng(0).integers(0, 2, (20, 50, 1))
    picture = av.VideoFrame.from_ndarray(pixels, "rgb24").reformat(format=layout)
    return encoded([picture, picture], container, codec, **tags)


def targets(video, display, **options):
    """From the device and from the host."""
    recipe = make_recipe(display, None, options, video=True)
    with open_media(video) as media:
        frames = media.for_solver(recipe, fit_planes)
        ours = [target for chunk in split(recipe, frames) for target in chunk.targets]
        theirs = [fit_target(frame, Framing.of(recipe.options), display) for frame in media]
    assert [frame.time for frame in ours] == [frame.time for frame in theirs] == [0, 0.04]
    return ours[1], theirs[1]


def assert_within_a_code(ours, theirs):
    assert isinstance(ours, DeviceFrame)
    assert (ours.is_srgb8, ours.pixels.shape) == (theirs.is_srgb8, theirs.pixels.shape)
    # Codes are in the file's primaries.
    to_own = np.linalg.solve(srgb.rgb_to_xyz(theirs.primaries), srgb.rgb_to_xyz())
    light = [frame.linear() @ to_own.T for frame in (ours, theirs)]
    codes = [255 * np.sign(each) * srgb.signal_of(np.abs(each)) for each in light]
    apart = np.abs(codes[0] - codes[1])
    assert apart.max() < 1.01
    assert apart.mean() < 0.1


def lcd(make_display, width, height, **keys):
    panel = {"width": width, "height": height, "filters": "rgb"}
    return make_display(panel, {"leds": "white"}, **keys)


@pytest.mark.parametrize(
    ("layout", "tags", "size", "fit"),
    [
        ("yuv420p", {"colorspace": 1}, (150, 100), "contain"),
        ("yuv420p", {"colorspace": 1}, (203, 99), "cover"),
        ("yuv420p", {"colorspace": 1}, (200, 99), "cover"),
        ("yuv420p", {"colorspace": 1}, (97, 100), "cover"),
        ("yuv420p", {"colorspace": 6, "color_range": 2}, (90, 99), "contain"),
        ("yuv422p", {"color_primaries": 12}, (203, 99), "stretch"),
        ("yuv444p10le", {"color_trc": 4}, (150, 100), "contain"),
        ("yuv420p10le", {}, (203, 99), "cover"),
    ],
)
def test_sdr_is_within_a_code_of_the_host(make_display, layout, tags, size, fit):
    assert_within_a_code(*targets(clip(layout, **tags), lcd(make_display, *size), fit=fit))


@pytest.mark.parametrize("color_range", [1, 2])
@pytest.mark.parametrize("colorspace", [1, 4, 6, 7, 9])
def test_8_bit_video_of_the_display_s_size_has_the_host_s_codes(
    make_display, colorspace, color_range
):
    video = clip("yuv420p", colorspace=colorspace, color_range=color_range, color_primaries=1)
    ours, theirs = targets(video, lcd(make_display, 150, 100))
    assert isinstance(ours, DeviceFrame)
    np.testing.assert_array_equal(ours.pixels, theirs.pixels)


def test_bt1886_is_within_a_code_of_the_host(make_display):
    display = lcd(make_display, 203, 99)
    assert_within_a_code(*targets(clip("yuv420p"), display, fit="cover", sdr_curve="bt1886"))


@pytest.mark.parametrize(
    ("tags", "size", "white_nits", "options"),
    [
        (PQ, (150, 100), 1000, {}),
        (PQ, (150, 121), 1000, {}),
        (PQ, (171, 100), 1000, {}),
        (PQ, (149, 100), 1000, {"fit": "cover"}),
        (PQ, (203, 99), 600, {"roll_off_nits": 4000}),
        (PQ, (300, 200), 1000, {}),
        (HLG, (150, 100), None, {}),
    ],
)
def test_hdr_is_within_a_code_of_the_host(make_display, tags, size, white_nits, options):
    display = lcd(make_display, *size, white_nits=white_nits)
    assert_within_a_code(*targets(clip("yuv420p10le", **tags), display, **options))


@pytest.mark.parametrize("width", [150, 171])
@pytest.mark.parametrize(
    ("layout", "black", "color_range"),
    [("yuv420p10le", (64, 512, 512), 1), ("yuv420p12le", (0, 2048, 2048), 2)],
)
def test_pq_black_has_no_light_at_all(make_display, layout, black, color_range, width):
    video = encoded([flat(black, layout, (150, 100))] * 2, color_range=color_range, **PQ)
    ours, _ = targets(video, lcd(make_display, width, 100, white_nits=4000))
    assert isinstance(ours, DeviceFrame)
    assert not ours.pixels.any()


@pytest.mark.parametrize(("layout", "luma"), [("yuv420p10le", 1000), ("yuv420p", 250)])
def test_hlg_keeps_its_super_whites(make_display, layout, luma):
    picture = flat((luma, luma * 0.512, luma * 0.512), layout, (150, 100))
    display = lcd(make_display, 150, 100, white_nits=2000)
    signal = (1000 - 64) / 876
    nits = 1000 * colour.models.oetf_inverse_BT2100_HLG(signal) ** 1.2
    for target in targets(encoded([picture, picture], **HLG), display):
        np.testing.assert_allclose(2000 * target.linear(), nits, rtol=2e-3)


@pytest.mark.parametrize("matrix", [(0, 1, -1, 0), (0, -1, 1, 0), (-1, 0, 0, 1)])
@pytest.mark.parametrize("size", [(203, 99), (97, 200)])
def test_a_turned_video_is_upright(make_display, matrix, size):
    def packed(a, b, c, d):
        return struct.pack(">9i", a << 16, b << 16, 0, c << 16, d << 16, 0, 0, 0, 1 << 30)

    before, box, after = clip("yuv420p", "mp4", "h264").partition(b"tkhd")
    turned = before + box + after.replace(packed(1, 0, 0, 1), packed(*matrix), 1)
    assert_within_a_code(*targets(turned, lcd(make_display, *size), fit="cover"))


@pytest.mark.parametrize(
    ("layout", "options"),
    [
        ("yuva420p", {}),
        ("gray", {}),
        ("yuv420p", {"prefilter": "deblock"}),
        ("yuv420p", {"eyepieces": 1}),
    ],
)
def test_other_pictures_are_left_to_the_host(make_display, layout, options):
    ours, _ = targets(clip(layout), lcd(make_display, 150, 100), **options)
    assert not isinstance(ours, DeviceFrame)


def test_a_video_that_is_closed_early_leaves_no_thread(make_display, tmp_path):
    (tmp_path / "clip").write_bytes(clip("yuv420p"))
    solving = lumastack.render_video(tmp_path / "clip", lcd(make_display, 150, 100), "dimming-full")
    before = set(threading.enumerate())
    next(solving)
    assert set(threading.enumerate()) - before
    solving.close()
    assert not set(threading.enumerate()) - before
