"""Pillow images and arrays, wherever the library takes a picture."""

import io

import numpy as np
import pytest
import pyvips
from PIL import Image, ImageOps, PngImagePlugin

from lumastack import Frame, InputError, InputWarning, open_media
from lumastack.client.arguments import upload
from lumastack.images import as_frame
from lumastack.pictures import named_pictures
from lumastack_formats.media import read_picture

NOISE = np.random.default_rng(0).integers(256, size=(6, 9, 4), dtype=np.uint8)
RGBA = Image.fromarray(NOISE)
RGB = RGBA.convert("RGB")


def saved(image, kind="PNG", **options):
    image.save(file := io.BytesIO(), kind, **options)
    return file.getvalue()


def exif(tags):
    (made := Image.Exif()).update(tags)
    return made


def gamma_of_one():
    (chunks := PngImagePlugin.PngInfo()).add(b"gAMA", (100_000).to_bytes(4))
    return chunks


PORTRAIT = saved(RGB, exif=exif({0x0112: 6}))
FILES = {
    **{mode: saved(RGBA.convert(mode)) for mode in ("1", "L", "LA", "P", "RGBA")},
    **{mode: saved(RGB.convert(mode), "TIFF") for mode in ("CMYK", "LAB")},
    "I;16": saved(Image.fromarray(NOISE[..., 0] * np.uint16(250))),
    "F": saved(Image.fromarray(NOISE[..., 0] / np.float32(99)), "TIFF"),
    "colour key": saved(RGB, transparency=RGB.getpixel((0, 0))),
    "turned": PORTRAIT,
    "turned tiff": saved(RGB, "TIFF", exif=exif({0x0112: 6})),
    "bad exif": saved(RGB, exif=b"Exif\0\0junk"),
    "profile": saved(RGB, icc_profile=pyvips.Image.profile_load("p3")),
    "gamma": saved(RGB, pnginfo=gamma_of_one()),
    "adobe rgb": saved(RGB, "JPEG", subsampling=0, exif=exif({0x8769: {0xA005: {1: "R03"}}})),
}


@pytest.mark.parametrize("name", FILES)
def test_a_pillow_image_and_its_copy_give_what_the_file_gives(name):
    expected = read_picture(FILES[name]).linear()
    with Image.open(io.BytesIO(FILES[name])) as image:
        np.testing.assert_array_equal(as_frame(image).linear(), expected)
        np.testing.assert_allclose(as_frame(image.copy()).linear(), expected, atol=1e-6)


@pytest.mark.parametrize("mode", ["YCbCr", "HSV", "RGBX"])
def test_other_colour_models_are_not_taken_for_rgb(mode):
    np.testing.assert_allclose(as_frame(RGB.convert(mode)).pixels, NOISE[..., :3] + 0.0, atol=6)


def test_sixteen_bits_that_pillow_drops_are_kept_until_the_image_is_changed(tmp_path):
    deep = NOISE[..., :3] * np.uint16(250)
    pyvips.Image.new_from_array(deep, interpretation="rgb16").pngsave(tmp_path / "deep.png")
    with Image.open(tmp_path / "deep.png") as image:
        image.load()
    np.testing.assert_array_equal(as_frame(image).pixels, deep)
    image.putpixel((0, 0), (1, 2, 3))
    np.testing.assert_array_equal(as_frame(image).pixels, image)


def test_an_image_is_turned_once_wherever_it_is_taken():
    image = Image.open(io.BytesIO(PORTRAIT))
    frames = [*named_pictures(image).values(), read_picture(upload(image, None)[1])]
    for frame in (*frames, as_frame(ImageOps.exif_transpose(image))):
        np.testing.assert_array_equal(frame.pixels, np.rot90(RGB, -1))


def test_an_animation_gives_the_frame_that_it_is_at():
    data = saved(RGB, save_all=True, append_images=[ImageOps.flip(RGB)])
    with Image.open(io.BytesIO(data)) as image:
        np.testing.assert_array_equal(as_frame(image).pixels, RGB)
        image.seek(1)
        np.testing.assert_array_equal(as_frame(image).pixels, ImageOps.flip(RGB))


def test_an_image_that_cannot_be_read_rightly_is_refused():
    closed = Image.open(io.BytesIO(PORTRAIT))
    closed.close()
    cut = Image.open(io.BytesIO(saved(RGB)[:-40]))
    for image, cause in ((closed, "closed"), (cut, "truncated"), (RGB.convert("I"), "mode I")):
        with pytest.raises(InputError, match=cause):
            as_frame(image)


@pytest.mark.parametrize("scale", [1, 0.97])
def test_floats_that_are_codes_get_a_warning(scale):
    codes = NOISE[..., :3] * np.float32(scale)
    with pytest.warns(InputWarning, match="the image holds floats that look like codes") as got:
        np.testing.assert_array_equal(as_frame(codes).pixels, codes)
    assert got[0].filename == __file__
    np.save(file := io.BytesIO(), codes)
    with pytest.warns(InputWarning, match="a.npy holds floats"), open_media(file, "a.npy") as media:
        list(media)


@pytest.mark.filterwarnings("error")
def test_light_with_highlights_or_a_stated_luminance_gets_no_warning():
    light = NOISE[..., :3] / np.float32(255)
    light[0, 0] = 200
    for image in (light, NOISE[..., :3] * 9.0, Frame(NOISE[..., :3] * 1.0, white_nits=1)):
        as_frame(image)
