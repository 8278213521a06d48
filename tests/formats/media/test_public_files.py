"""Files as cameras and editors really wrote them."""

import numpy as np
import pytest
from PIL import Image
from skimage.color import deltaE_ciede2000, rgb2lab

from lumastack_formats.colour import srgb
from lumastack_formats.display.loading import load_display
from lumastack_formats.image.exposure import expose
from lumastack_formats.media import open_media, read_picture


@pytest.mark.parametrize(
    "name", ["rgb8-adobergb", "rgb8-displayp3", "rgb8-prophotorgb", "cmyk8-usswop", "progressive"]
)
def test_one_picture_in_other_colour_spaces_agrees(test_data, name):
    def lab(name):
        frame = read_picture(test_data / f"formats/jpeg/pizza-{name}.jpg")
        return rgb2lab(srgb.encode(frame.linear()[::8, ::8]))

    assert deltaE_ciede2000(lab(name), lab("rgb8-srgb")).mean() < 1


def test_every_png_of_the_suite_is_read_at_its_size(test_data):
    paths = sorted((test_data / "formats/pngsuite").glob("*.png"))
    assert paths
    for path in paths:
        with Image.open(path) as image:
            assert read_picture(path).pixels.shape == (image.height, image.width, 3)


def test_a_kodak_photograph_keeps_its_codes(test_data):
    with Image.open(test_data / "kodak/kodim23.png") as image:
        frame = read_picture(test_data / "kodak/kodim23.png")
        assert frame.is_srgb8
        np.testing.assert_array_equal(frame.pixels, image)


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("bbb_720p_h264.mp4", (720, 1280)),
        ("bbb_642x642_vp9.webm", (642, 642)),
        ("hdr_pq_1080p_hevc10.mp4", (1080, 1920)),
        ("phone_hlg_rotated_1080p_hevc10.mp4", (1920, 1080)),
    ],
)
def test_a_clip_begins_upright_and_in_natural_colours(test_data, name, shape):
    with open_media(test_data / "video" / name) as media:
        frame = next(iter(media))
    assert (frame.pixels.shape[:2], frame.time) == (shape, 0)
    means = expose(frame, load_display("dimming-221")).linear()[::8, ::8].mean((0, 1))
    assert 0.05 < means.min() < means.max() < 0.7
