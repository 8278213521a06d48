import io
import os
import struct
import zlib

import imagecodecs
import numpy as np
import pytest
import pyvips
from PIL import Image, ImageCms, ImageOps

from lumastack_formats.colour import srgb
from lumastack_formats.errors import InputError
from lumastack_formats.media import open_media, read_picture

NOISE = np.random.default_rng(0).integers(256, size=(24, 40, 3), dtype=np.uint8)
P3_RED_IN_SRGB = [1.2249, -0.0421, -0.0196]


def saved(image, kind, **options):
    file = io.BytesIO()
    (Image.fromarray(image) if isinstance(image, np.ndarray) else image).save(file, kind, **options)
    return file.getvalue()


def chunk(name, data):
    return struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data))


def png(samples, depth=8, size=(1, 1), **chunks):
    """One pixel of 1 to 4 samples, written without any picture library."""
    colour_type = {1: 0, 2: 4, 3: 2, 4: 6}[len(samples)]
    header = struct.pack(">IIBBBBB", *size, depth, colour_type, 0, 0, 0)
    pixels = zlib.compress(b"\0" + np.array(samples, f">u{depth // 8}").tobytes())
    parts = {"IHDR": header, **chunks, "IDAT": pixels, "IEND": b""}
    return b"\x89PNG\r\n\x1a\n" + b"".join(chunk(k.encode(), v) for k, v in parts.items())


def light_of(data):
    return read_picture(data).linear()[0, 0]


@pytest.mark.parametrize("kind", ["PNG", "TIFF", "WEBP"])
def test_content_decides_the_format_and_codes_are_exact(tmp_path, kind):
    path = tmp_path / "名前 [Q=1].mp4"
    path.write_bytes(saved(NOISE, kind, lossless=True))
    with open_media(path) as media:
        (frame,) = media
        assert (media.is_video, media.frame_count, frame.time) == (False, 1, 0)
    np.testing.assert_array_equal(frame.pixels, NOISE, strict=True)


def test_a_pipe_is_read_and_left_open():
    reading, writing = os.pipe()
    os.write(writing, png([1, 2, 3]))
    os.close(writing)
    with os.fdopen(reading, "rb") as pipe:
        assert read_picture(pipe).pixels.tolist() == [[[1, 2, 3]]]
        assert not pipe.closed


@pytest.mark.parametrize(
    ("samples", "depth", "codes"),
    [
        ([1, 30001, 65534], 16, [1, 30001, 65534]),
        ([30001], 16, [30001] * 3),
        ([77], 8, [77] * 3),
        ([1, 2, 3, 255], 8, [1, 2, 3]),
    ],
)
def test_depth_is_kept_and_grey_is_spread(samples, depth, codes):
    pixels = read_picture(png(samples, depth)).pixels
    np.testing.assert_array_equal(pixels, np.array([[codes]], f"u{depth // 8}"), strict=True)


@pytest.mark.parametrize(
    ("data", "light"),
    [
        (png([255, 128, 0, 51]), [0.2, 0.04317, 0]),
        (png([65535, 16384], 16), [0.25] * 3),
        (png([9, 9, 9], tRNS=struct.pack(">3H", 9, 9, 9)), [0] * 3),
    ],
)
def test_alpha_goes_over_black_in_linear_light(data, light):
    np.testing.assert_allclose(light_of(data), light, atol=1e-4)


@pytest.mark.parametrize("mode", ["P", "1"])
def test_palettes_and_single_bits_are_expanded(mode):
    image = Image.fromarray(NOISE).convert(mode)
    np.testing.assert_array_equal(read_picture(saved(image, "PNG")).pixels, image.convert("RGB"))


@pytest.mark.parametrize("kind", ["JPEG", "PNG"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_exif_orientation_is_applied(kind, orientation):
    exif = Image.Exif()
    exif[0x0112] = orientation
    data = saved(NOISE, kind, exif=exif, subsampling=0)
    upright = np.asarray(ImageOps.exif_transpose(Image.open(io.BytesIO(data))), int)
    np.testing.assert_allclose(read_picture(data).pixels, upright, atol=2)


P3_CHRM = struct.pack(">8I", 31270, 32900, 68000, 32000, 26500, 69000, 15000, 6000)
D50_CHRM = struct.pack(">8I", 34570, 35850, 73470, 26530, 15960, 84040, 3660, 10)
LINEAR_GAMA = struct.pack(">I", 100_000)


@pytest.mark.parametrize(
    ("data", "light"),
    [
        (png([51], gAMA=LINEAR_GAMA), [0.2] * 3),
        (png([51], gAMA=struct.pack(">I", 45455)), [0.0331] * 3),
        (png([51], sRGB=b"\0", gAMA=LINEAR_GAMA), [0.0331] * 3),
        (png([255, 0, 0], cHRM=P3_CHRM), P3_RED_IN_SRGB),
        (png([255, 0, 0], cHRM=D50_CHRM), [2.0341, -0.2288, -0.0086]),
        (png([255, 0, 0], cICP=bytes([12, 13, 0, 1]), sRGB=b"\0"), P3_RED_IN_SRGB),
    ],
)
def test_png_colour_chunks_are_applied(data, light):
    np.testing.assert_allclose(light_of(data), light, atol=1e-3)


def test_a_wide_icc_profile_keeps_colours_outside_srgb():
    p3 = pyvips.Image.profile_load("p3")
    data = saved(np.uint8([[[255, 0, 0], [255, 255, 255]]]), "PNG", icc_profile=p3)
    np.testing.assert_allclose(read_picture(data).linear()[0], [P3_RED_IN_SRGB, [1] * 3], atol=3e-3)


@pytest.mark.parametrize(
    "profile", [ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes(), b"damaged"]
)
def test_an_srgb_or_unusable_profile_leaves_the_codes_alone(profile):
    frame = read_picture(saved(NOISE, "PNG", icc_profile=profile))
    np.testing.assert_array_equal(frame.pixels, NOISE, strict=True)


def test_a_camera_says_adobe_rgb_in_its_exif():
    exif = Image.Exif()
    exif[0x8769] = {0xA001: 0xFFFF, 0xA005: {1: "R03"}}
    data = saved(Image.new("RGB", (8, 8), (0, 255, 0)), "JPEG", exif=exif, quality=100)
    np.testing.assert_allclose(light_of(data), [-0.3984, 1, -0.0429], atol=2e-3)


def test_cmyk_is_ink_on_paper():
    def printed(ink):
        return srgb.encode(light_of(saved(Image.new("CMYK", (8, 8), ink), "JPEG")))

    assert printed((0, 0, 0, 0)).min() >= 253
    red, green, blue = printed((255, 0, 0, 0))
    assert red < 40 < 140 < green < 190 < blue  # not the naive (0, 255, 255)


def test_avif_colour_tags_are_applied():
    data = saved(np.tile(np.uint8([255, 0, 0]), (16, 16, 1)), "AVIF", quality=100)
    assert b"nclx\0\x01" in data
    tagged = data.replace(b"nclx\0\x01", b"nclx\0\x0c")
    np.testing.assert_allclose(light_of(tagged), P3_RED_IN_SRGB, atol=0.03)


@pytest.mark.parametrize("kind", ["GIF", "WEBP", "PNG"])
def test_an_animation_is_a_video(kind):
    first, *rest = (Image.new("RGB", (5, 3), (level, 0, 9)) for level in (10, 120, 240))
    data = saved(first, kind, save_all=True, append_images=rest, duration=[50, 200, 50], lossless=1)
    with open_media(data) as media:
        frames = [(frame.time, *frame.pixels[2, 4]) for frame in media]
    assert frames == [(0, 10, 0, 9), (0.05, 120, 0, 9), (0.25, 240, 0, 9)]
    with pytest.raises(InputError, match="is a video"):
        read_picture(data)


@pytest.mark.parametrize("kind", ["PNG", "JPEG", "WEBP", "TIFF", "GIF", "AVIF"])
@pytest.mark.parametrize("share", [0.05, 0.8])
def test_a_truncated_picture_is_refused(kind, share):
    data = saved(NOISE, kind)
    with pytest.raises(InputError, match=r"cannot read cut: .*truncated"):
        read_picture(data[: int(len(data) * share)], "cut")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "it is empty"),
        (b"Dear diary,\n" * 99, "not a picture or a video"),
        (saved(NOISE, "SGI"), "SGI files are not supported"),
        (saved(NOISE, "PCX"), "PCX files are not supported"),
        (saved(NOISE, "ICO"), "Windows icon files are not supported"),
        (saved(NOISE, "JPEG2000", no_jp2=True), "JPEG 2000 files are not supported"),
        (b"\x80\x2a\x5f\xd7" + bytes(99), "Cineon files are not supported"),
        (imagecodecs.jpeg8_encode(NOISE.astype("u2"), bitspersample=12), "this kind of JPEG"),
        (b"\0\0\0\x18ftypheic\0\0\0\0mif1heic", "truncated HEIC"),
        (saved(Image.new("I", (2, 2)), "TIFF"), "TIFF with signed"),
        (png([0], size=(90_000, 90_000)), "90000 x 90000"),
        (png([0], cICP=bytes([1, 17, 0, 1])), "transfer curve"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_rightly_is_refused_by_name(data, message):
    with pytest.raises(InputError, match=f"cannot read upload: .*{message}"):
        read_picture(data, "upload")


@pytest.mark.parametrize("position", [1, 24, 25, 30, -22, -14])
def test_a_png_with_a_wrong_signature_header_or_checksum_is_refused(position):
    data = bytearray(png([1, 2, 3]))
    data[position] ^= 1
    with pytest.raises(InputError, match=r"damaged|not a picture"):
        read_picture(bytes(data))


def test_a_missing_file_or_a_folder_is_named(tmp_path):
    for path in (tmp_path / "absent.png", tmp_path):
        with pytest.raises(InputError, match=f"cannot read .*{path.name}: "):
            open_media(path)
