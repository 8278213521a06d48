"""BMP, HEIC, OpenEXR, Radiance, NumPy and the kinds of TIFF, on files whose light is known."""

import io
import struct

import numpy as np
import OpenEXR
import pillow_heif
import pytest
import pyvips
import skimage.data
import tifffile
from PIL import Image, ImageOps

from lumastack_formats.colour import srgb
from lumastack_formats.errors import InputError
from lumastack_formats.media import open_media, read_picture
from lumastack_formats.media.limits import limited

NOISE = np.random.default_rng(0).integers(256, size=(24, 40, 3), dtype=np.uint8)
LIGHT = srgb.decode(NOISE)
P3 = pyvips.Image.profile_load("p3")
P3_RED = [1.2249, -0.0421, -0.0196]


def written(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


def flat(samples, dtype="f4", size=(8, 8)):
    return np.tile(np.array(samples, dtype), (*size, 1))


def bmp(image):
    return written(lambda file: image.save(file, "BMP"))


def heic(pixels, mode="RGB", **options):
    image = pillow_heif.from_bytes(mode, pixels.shape[1::-1], pixels.tobytes())
    return written(lambda file: image.save(file, quality=-1, chroma=444, **options))


def exr(channels, **header):
    return written(OpenEXR.File(header, channels).write)


def npy(array):
    return written(lambda file: np.save(file, array))


def tiff(array, photometric="rgb", **options):
    array = array[..., 0] if array.shape[2] == 1 else array
    return written(lambda file: tifffile.imwrite(file, array, photometric=photometric, **options))


def radiance(pixels, resolution="-Y 1 +X 1", header="FORMAT=32-bit_rle_rgbe"):
    return f"#?RADIANCE\n{header}\n\n{resolution}\n".encode() + bytes(pixels)


def plane(value, size=(8, 8)):
    return np.full(size, value, np.float32)


def window(left, top, right, bottom):
    return np.int32([left, top]), np.int32([right, bottom])


ACES = 0.7347, 0.2653, 0.0, 1.0, 0.0001, -0.077, 0.32168, 0.33767
XYZ = 1.0, 0.0, 0.0, 1.0, 0.0, 0.0, 1 / 3, 1 / 3
RED_CODES = flat([255, 0, 0], "u1", (64, 64))
KNOWN_LIGHT = {
    "exr half": (exr({"RGB": flat([0.25, 8, 0], "f2")}), [0.25, 8, 0]),
    "exr premultiplied": (exr({"RGBA": flat([0.25, 0.5, 2, 0])}), [0.25, 0.5, 2]),
    "exr grey": (exr({"Y": plane(3)}), [3] * 3),
    "exr chroma": (exr({"Y": plane(0.2126), "RY": plane(3.7037), "BY": plane(-1)}), [1, 0, 0]),
    "exr layers": (
        exr({f"V.{a}.{c}": plane(v) for a, v in (("AO", 1), ("Combined", 2)) for c in "RGB"}),
        [2] * 3,
    ),
    "exr aces": (exr({"RGB": flat([1, 0, 0])}, chromaticities=ACES), [2.5217, -0.2765, -0.0154]),
    "exr xyz": (exr({"RGB": flat(srgb.WHITE_XYZ)}, chromaticities=XYZ), [1] * 3),
    "exr named space": (exr({"RGB": flat([1, 0, 0])}, colorInteropID="lin_p3d65_scene"), P3_RED),
    "radiance": (radiance([128, 64, 0, 131]), [4, 2, 0]),
    "radiance no primaries": (
        radiance([128, 0, 0, 129], header="PRIMARIES=" + "0 " * 8),
        [1, 0, 0],
    ),
    "radiance p3": (
        radiance([128, 0, 0, 129], header="PRIMARIES=.68 .32 .265 .69 .15 .06 .3127 .329"),
        P3_RED,
    ),
    "radiance xyz": (
        radiance([128, 128, 128, 129], header="FORMAT=32-bit_rle_xyze"),
        [1.2048, 0.9484, 0.9087],
    ),
    "heic profile": (heic(RED_CODES, icc_profile=P3, matrix_coefficients=0), P3_RED),
    "heic tags": (heic(RED_CODES, color_primaries=12, matrix_coefficients=0), P3_RED),
    "heic alpha": (heic(flat([255, 255, 255, 51], "u1", (64, 64)), "RGBA"), [0.2] * 3),
    "npy light": (npy(flat([0.25, 8, 0], ">f8")), [0.25, 8, 0]),
    "npy grey codes": (npy(np.full((2, 2), 128)), [0.2159] * 3),
    "npy alpha": (npy(flat([65535, 0, 0, 16384], ">u2")), [0.25, 0, 0]),
    "tiff float grey": (tiff(flat([0.25]), "minisblack"), [0.25] * 3),
    "tiff float negative": (tiff(flat([0.25]), "miniswhite"), [0.75] * 3),
    "tiff double": (tiff(flat([0.25, 8, 0], "f8")), [0.25, 8, 0]),
    "tiff 32 bits": (tiff(flat([2**31, 2**32 - 1, 0], "u4")), [0.214, 1, 0]),
    "tiff lzma": (tiff(flat([128, 255, 0], "u1"), compression="lzma"), [0.2159, 1, 0]),
    "tiff zstandard": (tiff(flat([128, 255, 0], "u1"), compression="zstd"), [0.2159, 1, 0]),
    "tiff 12 bits": (tiff(flat([2048, 4095, 0], "u2"), bitspersample=12), [0.2142, 1, 0]),
    "tiff double lzw": (tiff(flat([0.25, 8, 0], "f8"), compression="lzw"), [0.25, 8, 0]),
    "tiff lab lzw": (tiff(flat([255, 0, 0], "u1"), "cielab", compression="lzw"), [1] * 3),
    "tiff float profile": (tiff(flat([0.5, 0, 0]), iccprofile=P3), np.multiply(P3_RED, 0.214)),
    "tiff selection": (tiff(flat([255, 0, 0, 0], "u1"), extrasamples=[0]), [1, 0, 0]),
    "tiff alpha": (tiff(flat([255, 0, 0, 51], "u1"), extrasamples=[2]), [0.2, 0, 0]),
    "tiff premultiplied": (tiff(flat([0.25, 2, 0, 0.5]), extrasamples=[1]), [0.25, 2, 0]),
    "tiff lab white": (tiff(flat([255, 0, 0], "u1"), "cielab"), [1] * 3),
    "tiff lab green": (tiff(flat([57552, 65536 - 20293, 20734], "u2"), "cielab"), [0, 1, 0]),
}


@pytest.mark.parametrize("name", KNOWN_LIGHT)
def test_a_file_gives_its_known_light(name):
    data, light = KNOWN_LIGHT[name]
    np.testing.assert_allclose(read_picture(data).linear()[0, 0], light, atol=3e-3)


@pytest.mark.parametrize("mode", ["RGB", "P", "L", "1"])
def test_bmp_codes_are_exact(mode):
    image = Image.fromarray(NOISE).convert(mode)
    np.testing.assert_array_equal(read_picture(bmp(image)).pixels, image.convert("RGB"))


def test_a_bmp_has_its_profile_and_alpha_applied():
    masks = 0xFF0000, 0xFF00, 0xFF, 0xFF000000
    header = struct.pack("<IiiHHII16x4I4s", 124, 1, 1, 1, 32, 3, 4, *masks, b"DEBM")
    header += struct.pack("<52xII4x", 128, len(P3))
    data = b"BM" + struct.pack("<III", 0, 0, 138) + header + bytes([0, 0, 255, 51]) + P3
    np.testing.assert_allclose(read_picture(data).linear()[0, 0] * 5, P3_RED, atol=3e-3)


def test_heic_tiles_are_joined_and_turned_once():
    pixels = NOISE[:3, :5].repeat(32, 0).repeat(32, 1)
    exif = Image.Exif()
    exif[0x0112] = 6
    data = heic(pixels, tile_size=64, exif=exif.tobytes())
    assert b"grid" in data
    np.testing.assert_allclose(read_picture(data).pixels, np.rot90(pixels, -1).astype(int), atol=2)


def test_a_heic_that_has_lost_tiles_is_refused():
    data = heic(np.tile(NOISE, (5, 3, 1)), tile_size=64)
    with pytest.raises(InputError, match="truncated HEIC"):
        read_picture(data[: len(data) * 3 // 4])


def test_a_damaged_heic_that_libheif_would_paint_green_is_refused():
    photo = pillow_heif.from_pillow(Image.fromarray(skimage.data.astronaut()))
    whole = written(lambda file: photo.save(file, quality=30, enc_params={"x265:wpp": "0"}))
    painted = 0
    for seed in range(20):
        rng, data = np.random.default_rng(seed), bytearray(whole)
        start = rng.integers(whole.index(b"mdat") + 50, len(whole) // 2)
        data[start : start + 2000] = rng.bytes(2000)
        corner = np.array(pillow_heif.open_heif(io.BytesIO(data)))[-32:, -32:]
        if (np.abs(corner - np.array([0, 135, 0])) <= 1).all():
            painted += 1
            with pytest.raises(InputError, match="damaged or truncated HEIC"):
                read_picture(bytes(data))
    assert painted >= 3


@pytest.mark.parametrize("colour", [(0, 0, 0), (0, 135, 0)])
@pytest.mark.parametrize("matrix", [0, 6])
def test_a_heic_that_is_truly_black_or_green_is_read(colour, matrix):
    data = heic(flat(colour, "u1", (64, 64)), matrix_coefficients=matrix)
    np.testing.assert_allclose(read_picture(data).pixels[-1, -1], colour, atol=1)


def box(data, name):
    start = data.index(name) - 4
    return data[start:][: int.from_bytes(data[start : start + 4])]


def padded_heic(colour):
    """A grid of 96 x 96 whose tiles hold Y, Cb and Cr of 0 beyond it, as some phones write."""
    y, cb, cr = Image.new("RGB", (1, 1), colour).convert("YCbCr").getpixel((0, 0))
    planes = np.zeros((128, 128, 3), np.uint8)
    planes[:96, :96] = cr, y, cb
    # The planes are coded as they stand, and then given the headers of a YCbCr picture.
    data, model = (heic(planes, tile_size=64, matrix_coefficients=matrix) for matrix in (0, 6))
    for name in (b"hvcC", b"colr"):
        data = data.replace(box(data, name), box(model, name))
    for before, layout in ((b"ispe" + bytes(4), ">II"), (bytes([0, 0, 1, 1]), ">HH")):
        data = data.replace(*(before + struct.pack(layout, side, side) for side in (128, 96)))
    return data


@pytest.mark.parametrize("colour", [(128, 128, 128), (0, 135, 0)])
def test_zeros_outside_a_heic_are_no_damage(colour):
    pixels = read_picture(padded_heic(colour)).pixels
    np.testing.assert_allclose(pixels, flat(colour, size=(96, 96)), atol=2)


def test_a_heic_whose_last_box_overstates_its_size_is_read():
    data = bytearray(heic(NOISE))
    data[data.index(b"mdat") - 3] += 1
    np.testing.assert_array_equal(read_picture(data).pixels, read_picture(heic(NOISE)).pixels)


def retagged(data, **values):
    file = io.BytesIO(data)
    with tifffile.TiffFile(file) as opened:
        tags = opened.pages.first.tags
        for name, value in values.items():
            if value is None:  # It becomes a private tag.
                file.getbuffer()[tags[name].offset + 1] = 0xFF
            else:
                tags[name].overwrite(value)
    return file.getvalue()


def planar_tiles(array, photometric="rgb", **options):
    options |= {"planarconfig": "separate", "tile": (16, 16)}
    return tiff(np.moveaxis(array, -1, 0), photometric, **options)


OLD_TIFFS = {
    "long strip": retagged(tiff(NOISE), StripByteCounts=60000),
    "long lzw strip": retagged(tiff(NOISE, compression="lzw"), StripByteCounts=60000),
    "no photometric": retagged(tiff(NOISE), PhotometricInterpretation=None),
    "planar tiles": planar_tiles(NOISE, compression="lzw"),
}


@pytest.mark.parametrize("name", OLD_TIFFS)
def test_an_old_tiff_is_read_whole_and_refused_cut(name):
    data = OLD_TIFFS[name]
    np.testing.assert_array_equal(read_picture(data).pixels, NOISE)
    with pytest.raises(InputError, match="truncated TIFF"):
        read_picture(data[:-300])


@pytest.mark.slow
def test_a_large_tiff_in_one_strip_is_read():
    noise = np.tile(NOISE, (190, 110, 1))
    data = tiff(noise, compression="packbits", rowsperstrip=len(noise))
    assert np.array_equal(read_picture(data).pixels, noise)


@pytest.mark.parametrize("options", [{"tile": (16, 16)}, {"compression": "lzw"}], ids=str)
def test_a_tiff_whose_decoder_would_pass_over_a_cut_is_refused(options):
    with pytest.raises(InputError, match="truncated TIFF"):
        read_picture(tiff(NOISE, **options)[:-1])


def test_a_tiff_of_old_style_jpeg_is_read():
    jpeg = written(lambda file: Image.new("RGB", (32, 16), (200, 120, 40)).save(file, "JPEG"))
    tags = {256: 32, 257: 16, 258: 8, 259: 6, 262: 6, 273: 200, 277: 3, 278: 16}
    tags |= {279: len(jpeg), 513: 200, 514: len(jpeg)}
    entries = b"".join(struct.pack("<HHII", tag, 4, 1, value) for tag, value in tags.items())
    data = (b"II*\0" + struct.pack("<IH", 8, len(tags)) + entries).ljust(200, b"\0") + jpeg
    np.testing.assert_allclose(read_picture(data).pixels[8, 8], [200, 120, 40], atol=2)
    with pytest.raises(InputError, match="truncated TIFF"):
        read_picture(data[:-10])


def stack(axes, **options):
    planes = np.moveaxis(NOISE, -1, 0)
    return tiff(planes, "minisblack", metadata={"axes": axes}, **options)


@pytest.mark.parametrize("options", [{"imagej": True}, {"ome": True}, {}], ids=str)
def test_a_tiff_of_channels_is_refused_but_one_of_slices_gives_its_first(options):
    with pytest.raises(InputError, match="3 channels"):
        open_media(stack("CYX", **options))
    np.testing.assert_array_equal(
        read_picture(stack("ZYX", **options)).pixels[..., 1], NOISE[..., 0]
    )
    np.testing.assert_array_equal(read_picture(tiff(NOISE, **options)).pixels, NOISE)


def test_a_tiff_palette_keeps_its_sixteen_bits():
    palette = np.random.default_rng(0).integers(65536, size=(3, 256), dtype=np.uint16)
    data = tiff(NOISE[..., :1], "palette", colormap=palette)
    np.testing.assert_array_equal(read_picture(data).pixels, palette.T[NOISE[..., 0]])


def test_ten_bit_white_is_full_scale():
    white = flat([65535] * 3, "u2", (64, 64))
    image = pyvips.Image.new_from_array(white, interpretation="rgb16")
    avif = image.heifsave_buffer(compression="av1", bitdepth=10, lossless=True, effort=0)
    for data in (heic(white, "RGB;16"), avif):
        np.testing.assert_array_equal(read_picture(data).pixels, white)


def test_exr_shows_its_display_window():
    windows = {"dataWindow": window(-2, 3, 37, 26), "displayWindow": window(0, 1, 49, 10)}
    expected = np.zeros((10, 50, 3))
    expected[2:, :38] = LIGHT[:8, 2:]
    np.testing.assert_array_equal(read_picture(exr({"RGB": LIGHT}, **windows)).pixels, expected)


def test_exr_gives_its_luminance_and_square_pixels():
    frame = read_picture(exr({"RGB": flat([1, 2, 3])}, whiteLuminance=100.0, pixelAspectRatio=2.0))
    assert frame.white_nits == 100
    np.testing.assert_allclose(frame.pixels, flat([1, 2, 3], size=(8, 16)), atol=1e-3)


def test_exr_in_tiles_or_in_parts_is_read():
    tiled = exr({"RGB": LIGHT}, type=OpenEXR.tiledimage, tiles=OpenEXR.TileDescription())
    parts = [OpenEXR.Part({}, {"RGB": LIGHT * gain}, f"gain {gain}") for gain in (1, 2)]
    for data in (tiled, written(OpenEXR.File(parts).write)):
        np.testing.assert_array_equal(read_picture(data).pixels, LIGHT)


def test_radiance_runs_are_expanded():
    line = [2, 2, 0, 8, 136, 128, 3, 0, 64, 128, 133, 32, 136, 0, 136, 129]
    light = read_picture(radiance(line, "-Y 1 +X 8")).pixels[0]
    assert light.T.tolist() == [[1] * 8, [0, 0.5, 1] + [0.25] * 5, [0] * 8]


@pytest.mark.parametrize(
    ("resolution", "rows"),
    [
        ("-Y 2 +X 2", [[1, 2], [4, 8]]),
        ("+Y 2 +X 2", [[4, 8], [1, 2]]),
        ("-Y 2 -X 2", [[2, 1], [8, 4]]),
        ("+X 2 +Y 2", [[2, 8], [1, 4]]),
    ],
)
def test_radiance_comes_out_upright(resolution, rows):
    pixels = [code for exponent in range(129, 133) for code in (128, 0, 0, exponent)]
    assert read_picture(radiance(pixels, resolution)).pixels[..., 0].tolist() == rows


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("compression", ["zlib", "lzma"])
def test_tiff_comes_out_upright(orientation, compression):
    image = Image.fromarray(NOISE)
    image.getexif()[0x0112] = orientation
    data = tiff(NOISE, compression=compression, extratags=[(0x0112, "H", 1, orientation)])
    np.testing.assert_array_equal(read_picture(data).pixels, ImageOps.exif_transpose(image))


@pytest.mark.parametrize("save", [npy, tiff, lambda light: exr({"RGB": light})])
def test_nan_is_black_infinity_is_the_peak_and_wide_colours_are_kept(save):
    light = np.float32([[[np.nan, 5, -np.inf], [np.inf, 0, 0], [-0.25, 1, 0], [0.5, -1, 0]]])
    expected = [[[0, 5, 0], [5, 0, 0], [-0.25, 1, 0], [0, 0, 0]]]
    assert read_picture(save(light)).pixels.tolist() == expected


WHOLE = {
    "BMP": bmp(Image.fromarray(NOISE)),
    "HEIC": heic(NOISE),
    "NumPy": npy(NOISE),
    "OpenEXR": exr({"RGB": LIGHT}),
    "Radiance": radiance([2, 2, 0, 40, *[168, 128] * 4] * 24, "-Y 24 +X 40"),
    "TIFF": tiff(LIGHT.astype(float)),
}


@pytest.mark.parametrize("kind", WHOLE)
def test_a_cut_anywhere_gets_one_line_and_nothing_is_printed(kind, capfd):
    data = WHOLE[kind]
    for length in (20, 60, len(data) // 2, len(data) - 1):
        with pytest.raises(InputError, match=f"cannot read cut: .*truncated {kind} file"):
            read_picture(data[:length], "cut")
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("kind", WHOLE)
def test_the_size_limit_holds_on_opening(kind):
    with limited(pixels=24 * 40 - 1), pytest.raises(InputError, match="40 x 24"):
        open_media(WHOLE[kind])
    with limited(pixels=24 * 40):
        assert read_picture(WHOLE[kind]).pixels.shape == (24, 40, 3)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (npy(np.zeros((3, 8, 8))), r"shape \(3, 8, 8\)"),
        (npy(np.full((2, 2), None)), "holds object"),
        (npy(np.full((2, 2), 256)), "use uint16"),
        (exr({"U": plane(0), "V": plane(0)}), "channels are U, V"),
        (tiff(NOISE, "minisblack", planarconfig="contig"), "3 channels"),
        (tiff(NOISE, compression="jpeg2000"), "this kind of TIFF"),
        (retagged(tiff(NOISE[..., :1], "minisblack"), PhotometricInterpretation=None), "black or"),
        (tiff(NOISE, extratags=[(50706, "B", 4, (1, 4, 0, 0))]), "camera raw"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_picture_is_refused_with_its_cause(data, message):
    with pytest.raises(InputError, match=message):
        read_picture(data)


@pytest.mark.parametrize("compression", ["raw", "tiff_lzw"])
def test_a_ycbcr_tiff_without_subsampling_is_converted(compression):
    image = Image.new("RGB", (6, 4), (200, 120, 40)).convert("YCbCr")
    data = written(lambda file: image.save(file, "TIFF", compression=compression))
    np.testing.assert_allclose(read_picture(data).pixels, image.convert("RGB"), atol=1)
