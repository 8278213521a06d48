"""The public pictures against other decoders, and against one another."""

import io

import av
import numpy as np
import pytest
from PIL import Image

from lumastack_formats.colour import srgb
from lumastack_formats.media import read_picture
from lumastack_formats.media.picture import Picture


def rgba_by_pillow(image):
    if image.mode == "I;16":
        grey = np.asarray(image)
        return np.dstack([grey / 65535] * 3 + [grey != image.info.get("transparency", -1)])
    rgba = np.asarray(image.convert("RGBA")) / 255
    if image.filename.endswith("tbbn0g04.png"):  # Pillow misses a 4-bit file's transparent white
        rgba[..., 3] = rgba[..., 0] < 1
    return rgba


def test_the_png_suite_gives_the_light_of_pillows_codes_and_gamma(test_data):
    paths = sorted((test_data / "formats/pngsuite").glob("[!x]*.png"))
    assert paths
    for path in paths:
        with Image.open(path) as image:
            rgba, exponent = rgba_by_pillow(image), image.info.get("gamma", 0.45)
        light = srgb.to_linear(rgba) if round(exponent, 2) == 0.45 else rgba ** (1 / exponent)
        # Pillow keeps 8 bits of 16.
        expected = light[..., :3] * rgba[..., 3:]
        np.testing.assert_allclose(read_picture(path).linear(), expected, atol=0.01, err_msg=path)


@pytest.mark.parametrize("orientation", range(2, 9))
def test_an_exif_file_comes_out_upright(test_data, orientation):
    turned, upright = (
        read_picture(test_data / f"formats/exif_orientation/Landscape_{n}.jpg").pixels[::8, ::8]
        for n in (orientation, 1)
    )
    assert np.abs(turned.astype(int) - upright).mean() < 5


def test_an_exr_in_xyz_agrees_with_its_rgb_version(test_data):
    xyz, rgb = (read_picture(test_data / f"formats/exr/{name}.exr") for name in ("XYZ", "Rec709"))
    np.testing.assert_allclose(xyz.linear(), rgb.linear(), atol=0.01)


@pytest.mark.parametrize("name", ["exr/Rec709.exr", "hdr/venice_sunset_1k.hdr"])
def test_floats_agree_with_ffmpeg(test_data, name):
    path = test_data / "formats" / name
    with av.open(path) as container:
        frame = next(container.decode(video=0))
    dtype = f"<f{frame.format.components[0].bits // 8}"
    green, blue, red = (
        np.frombuffer(plane, dtype).reshape(frame.height, -1)[:, : frame.width]
        for plane in frame.planes
    )
    np.testing.assert_array_equal(read_picture(path).pixels, np.dstack([red, green, blue]))


def test_a_phones_heic_is_whole_and_upright(test_data):
    data = (test_data / "formats/heic/arrow.heic").read_bytes()
    codes = Picture(data, "HEIC").samples()
    assert codes.shape == (4032, 3024, 3)
    with av.open(io.BytesIO(data)) as container:
        first_tile = next(container.decode(video=0)).to_ndarray(format="rgb24").astype(int)
    assert np.abs(np.rot90(codes)[:512, :512] - first_tile).mean() < 1
