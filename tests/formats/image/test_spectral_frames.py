import numpy as np
import pytest
from PIL import Image

from lumastack_formats.colour import srgb
from lumastack_formats.errors import InputError
from lumastack_formats.image.fit import fit_frame
from lumastack_formats.image.frame import Frame
from lumastack_formats.media import read_bands, read_picture
from lumastack_formats.protocol import wire

NM = range(400, 701, 10)


@pytest.mark.parametrize(
    ("illuminant", "white"),
    [("D65", (0.95047, 1, 1.08883)), ("A", (1.0985, 1, 0.35585)), (None, (1, 1, 1))],
)
def test_a_flat_spectrum_has_the_white_of_its_illuminant(illuminant, white):
    frame = Frame(np.full((2, 3, 31), 0.5), wavelengths=NM, illuminant=illuminant)
    light = fit_frame(frame, (4, 6), "stretch").linear()
    np.testing.assert_allclose(srgb.rgb_to_xyz() @ light[1, 1] * 2, white, atol=5e-4)


def test_a_line_keeps_its_chromaticity_outside_srgb():
    line = Frame(np.array([[[0.0, 1, 0]]]), wavelengths=[519, 520, 521])
    xyz = srgb.rgb_to_xyz() @ line.linear()[0, 0]
    np.testing.assert_allclose(xyz[:2] / xyz.sum(), [0.0743, 0.8338], atol=1e-4)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"wavelengths": [400, 500]}, r"\(height, width, 2\)"),
        ({"wavelengths": [600, 500, 400]}, "rising order"),
        ({"wavelengths": 5}, "list of numbers"),
        ({"wavelengths": [400, 500, 600], "illuminant": "daylight"}, "unknown illuminant"),
        ({"illuminant": "D65"}, "give its wavelengths"),
        ({"white_nits": 0}, "positive luminance"),
        ({"white_nits": float("nan")}, "positive luminance"),
    ],
)
def test_a_fault_is_named(keys, message):
    with pytest.raises(InputError, match=message):
        Frame(np.ones((2, 2, 3)), **keys)


def save_bands(folder, numbers):
    cube = np.random.default_rng(1).integers(0, 65536, (4, 5, len(numbers)), np.uint16)
    for band, number in enumerate(numbers):
        Image.fromarray(cube[..., band]).save(folder / f"scene2_{number}.png")
    return cube / 65535


@pytest.mark.parametrize("numbers", [range(1, 32), NM, [f"{nm}nm" for nm in NM]])
def test_a_folder_of_bands_is_a_picture(tmp_path, numbers):
    cube = save_bands(tmp_path, numbers)
    (tmp_path / "scene2_RGB.bmp").touch()
    frame = read_picture(tmp_path)
    assert (frame.wavelengths, frame.illuminant) == (tuple(NM), "D65")
    np.testing.assert_allclose(frame.pixels, cube, atol=1e-7)


def test_bands_that_are_only_counted_need_their_wavelengths(tmp_path):
    save_bands(tmp_path, range(4))
    with pytest.raises(InputError, match="not wavelengths"):
        read_picture(tmp_path)
    assert read_bands(tmp_path, [400, 500, 600, 700], None).wavelengths == (400, 500, 600, 700)


@pytest.mark.parametrize(
    ("stray", "message"),
    [
        (Image.new("RGB", (5, 4), "red"), "is in colour"),
        (Image.new("L", (3, 3)), "is not the size"),
    ],
)
def test_a_picture_that_is_no_band_is_named(tmp_path, stray, message):
    save_bands(tmp_path, [400, 500])
    stray.save(tmp_path / "scene2_600.png")
    with pytest.raises(InputError, match=f"scene2_600.png {message}"):
        read_picture(tmp_path)


def test_a_saved_message_keeps_colour_and_luminance():
    cube = np.random.default_rng(2).random((4, 5, 31))
    frame = Frame(cube, wavelengths=NM, white_nits=600)
    read = read_picture(wire.encode_frame(wire.Published.of(frame)))
    assert read.white_nits == 600
    np.testing.assert_array_equal(read.linear(), frame.linear())
