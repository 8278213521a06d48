"""Netpbm, PFM, TGA, DPX and JPEG XL, on files whose light is known."""

import ctypes
import io
import struct

import av
import imagecodecs
import numpy as np
import pytest
import pyvips
from PIL import Image, ImageOps

from lumastack_formats.errors import InputError, InputWarning
from lumastack_formats.media import open_media, read_picture
from lumastack_formats.media.limits import limited
from lumastack_formats.media.stills import libjxl

DEEP = np.random.default_rng(0).integers(65536, size=(6, 9, 3), dtype=np.uint16)
NOISE = (DEEP >> 8).astype(np.uint8)
P3_RED = [1.2249, -0.0421, -0.0196]


def saved(array, kind, **options):
    Image.fromarray(array).save(file := io.BytesIO(), kind, **options)
    return file.getvalue()


def pixel(samples, dtype="u1"):
    return np.array([[samples]], dtype)


def pam(kind, maxval, samples):
    header = f"P7\nWIDTH 1\nHEIGHT 1\nDEPTH {len(samples)}\nMAXVAL {maxval}\nTUPLTYPE {kind}\n"
    return (
        f"{header}ENDHDR\n".encode() + np.array(samples, "u1" if maxval < 256 else ">u2").tobytes()
    )


def tga(samples, descriptor=8, attributes=None, gamma=(0, 0), aspect=(0, 0), width=1):
    depth = 8 * len(samples) // width
    data = struct.pack("<2xB9x2H2B", 2, width, 1, depth, descriptor) + bytes(samples)
    if attributes is None:
        return data
    extension = struct.pack("<H472x4H12xB", 495, *aspect, *gamma, attributes)
    return data + extension + struct.pack("<II", len(data), 0) + b"TRUEVISION-XFILE.\0"


def dpx(codes, bits=16, order=">", transfer=6, colorimetry=6, levels=(0, 0), **fields):
    height, width, channels = codes.shape
    header = bytearray(2048)
    if bits == 10:
        words = (codes.astype("u4") << np.uint32([22, 12, 2])).sum(-1).astype(f"{order}u4")
    else:
        words = (codes << -bits % 8).astype(f"{order}u{-(-bits // 8)}")
    rows = b"".join(row.tobytes() + bytes(-row.nbytes % 4) for row in words)
    descriptor = fields.get("descriptor", {1: 6, 3: 50, 4: 51}[channels])
    for offset, layout, *values in (
        (0, "II8sI", 0x53445058, 2048, b"V2.0", 2048 + len(rows)),
        (160, "100s", fields.get("creator", b"")),
        (768, "2H2I", fields.get("orientation", 0), fields.get("elements", 1), width, height),
        (784, "I4xI4x4BH", *levels, descriptor, transfer, colorimetry, bits, 1),
        (1628, "2I", *fields.get("aspect", (1, 1))),
    ):
        struct.pack_into(order + layout, header, offset, *values)
    return bytes(header) + rows


def by_ffmpeg(codes, layout):
    encoder = av.CodecContext.create("dpx", "w")
    encoder.height, encoder.width, encoder.pix_fmt = *codes.shape[:2], layout
    return bytes(encoder.encode(av.VideoFrame.from_ndarray(codes, "rgb24"))[0])


def jxl(array, **options):
    return bytes(imagecodecs.jpegxl_encode(array, **{"lossless": True, "effort": 1, **options}))


def tagged_jxl(codes, transfer=13, primaries=1, gamma=0.0, profile=None, lossy=False, **members):
    """From 16-bit RGB, by libjxl's own interface, since imagecodecs writes no tags."""
    library, size, byref = libjxl._library(), ctypes.c_size_t, ctypes.byref
    library.JxlEncoderCreate.restype = ctypes.c_void_p
    library.JxlEncoderFrameSettingsCreate.restype = ctypes.c_void_p
    encoder, info = ctypes.c_void_p(library.JxlEncoderCreate(None)), libjxl.BasicInfo()
    library.JxlEncoderInitBasicInfo(byref(info))
    members |= {"ysize": len(codes), "xsize": codes.shape[1], "bits_per_sample": 16}
    for name, value in {**members, "uses_original_profile": not lossy}.items():
        setattr(info, name, value)
    assert not library.JxlEncoderSetBasicInfo(encoder, byref(info))
    if profile:
        assert not library.JxlEncoderSetICCProfile(encoder, profile, size(len(profile)))
    else:
        tags = libjxl.ColourEncoding(
            white_point=1, primaries=primaries, transfer_function=transfer, gamma=gamma
        )
        assert not library.JxlEncoderSetColorEncoding(encoder, byref(tags))
    settings = ctypes.c_void_p(library.JxlEncoderFrameSettingsCreate(encoder, None))
    library.JxlEncoderSetFrameLossless(settings, not lossy)
    layout, samples = libjxl._PixelFormat(3, 3), codes.tobytes()
    assert not library.JxlEncoderAddImageFrame(settings, byref(layout), samples, size(len(samples)))
    library.JxlEncoderCloseInput(encoder)
    output = ctypes.create_string_buffer(1 << 16)
    position, left = ctypes.c_void_p(ctypes.addressof(output)), size(len(output))
    assert not library.JxlEncoderProcessOutput(encoder, byref(position), byref(left))
    library.JxlEncoderDestroy(encoder)
    return output.raw[: len(output) - left.value]


RED, HALF = pixel([65535, 0, 0], "u2"), pixel([32768] * 3, "u2")
P3 = pyvips.Image.profile_load("p3")
KNOWN_LIGHT = {
    "pbm": (b"P4 1 1\n\x00", [1] * 3),
    "plain pbm": (b"P1\n# black\n1 1\n1", [0] * 3),
    "pgm of 12 bits": (b"P5 1 1 4095\n\x08\x00", [0.2142] * 3),
    "ppm of 10 bits": (b"P6 1 1 1023\n\x03\xff\x02\x00\0\0", [1, 0.2145, 0]),
    "ppm of 4 bits": (b"P6 1 1 15\n\x0f\x03\0", [1, 0.0331, 0]),
    "ppm that starts with blanks": (b"P6#note\n1 1 255\n \n#", [0.0144, 0.003, 0.0168]),
    "ppm from windows": (b"P6\r\n1 1\r\n255\r\n\xff\0\0", [1, 0, 0]),
    "plain ppm": (b"P3 1 1 1000 1000 # 7\n 500 0", [1, 0.214, 0]),
    "pam bitmap": (pam("BLACKANDWHITE", 1, [1]), [1] * 3),
    "pam bitmap alpha": (pam("BLACKANDWHITE_ALPHA", 1, [1, 1]), [1] * 3),
    "pam alpha": (pam("RGB_ALPHA", 255, [255, 0, 0, 51]), [0.2, 0, 0]),
    "pam alpha of 4 bits": (pam("RGB_ALPHA", 15, [15, 0, 0, 3]), [0.2, 0, 0]),
    "pam deep alpha": (pam("RGB_ALPHA", 1000, [1000, 0, 0, 200]), [0.2, 0, 0]),
    "pam grey alpha": (pam("GRAYSCALE_ALPHA", 1000, [1000, 200]), [0.2] * 3),
    "pfm": (b"PF\n1 2\n-1.0\n" + struct.pack("<6f", 0, 0, 0, 0.25, 8, 0), [0.25, 8, 0]),
    "pfm grey": (b"Pf\n1 2\n1\n" + struct.pack(">2f", 0, 0.5), [0.5] * 3),
    "tga alpha": (tga([0, 0, 255, 51]), [0.2, 0, 0]),
    "tga unwritten alpha": (tga([0, 0, 255, 0]), [1, 0, 0]),
    "tga undeclared alpha": (tga([0, 0, 255, 51], descriptor=0), [1, 0, 0]),
    "tga undefined alpha": (tga([0, 0, 255, 51], attributes=2), [1, 0, 0]),
    "tga premultiplied": (tga([0, 0, 51, 51], attributes=4), [0.2, 0, 0]),
    "tga 16 bits": (tga([0, 0xFC], descriptor=1), [1, 0, 0]),
    "tga from the right": (tga([0, 0, 0, 255, 0, 0], descriptor=16, width=2), [0, 0, 1]),
    "tga gamma": (tga([0, 0, 51], attributes=0, gamma=(3, 2)), [0.0894, 0, 0]),
    "dpx 10 bits": (dpx(pixel([1023, 512, 0], "u2"), 10), [1, 0.2145, 0]),
    "dpx 12 bits": (dpx(pixel([4095, 2048, 0], "u2"), 12, "<"), [1, 0.2142, 0]),
    "dpx narrow": (dpx(pixel([940, 502, 64], "u2"), 10, levels=(64, 940)), [1, 0.214, 0]),
    "dpx grey": (dpx(HALF[..., :1]), [0.214] * 3),
    "dpx alpha": (dpx(pixel([255, 0, 0, 51]), 8), [0.2, 0, 0]),
    "dpx unwritten alpha": (dpx(pixel([255, 0, 0, 0]), 8), [1, 0, 0]),
    "dpx from graphicsmagick": (dpx(HALF, transfer=2, creator=b"GraphicsMagick"), [0.214] * 3),
    "dpx abgr": (dpx(pixel([51, 0, 0, 255]), 8, descriptor=52), [0.2, 0, 0]),
    "dpx 625 lines": (dpx(pixel([0, 255, 0]), 8, colorimetry=7), [-0.044, 1, 0.0118]),
    "jxl float": (jxl(pixel([0.25, 8, 0], "f4")), [0.25, 8, 0]),
    "jxl grey": (jxl(np.full((2, 2), 128, "u1")), [0.2159] * 3),
    "jxl alpha": (jxl(pixel([255, 0, 0, 51])), [0.2, 0, 0]),
    "jxl linear": (tagged_jxl(HALF, transfer=8), [0.5] * 3),
    "jxl gamma": (tagged_jxl(HALF, transfer=65535, gamma=1 / 3), [0.125] * 3),
    "jxl pq": (tagged_jxl(HALF, transfer=16), [92.25 / 203] * 3),
    "jxl p3": (tagged_jxl(RED, primaries=11), P3_RED),
    "jxl profile": (tagged_jxl(RED, profile=P3), P3_RED),
}


@pytest.mark.parametrize("name", KNOWN_LIGHT)
def test_a_file_gives_its_known_light_and_its_cost_foretells_the_frame(name):
    data, light = KNOWN_LIGHT[name]
    with open_media(data) as media:
        cost, (frame,) = media.cost(), media
    np.testing.assert_allclose(frame.linear()[0, 0], light, atol=2e-3)
    assert (cost.height, cost.width) == frame.pixels.shape[:2]
    assert frame.pixels.dtype == np.uint8 or not cost.is_8_bit


@pytest.mark.parametrize("tags", [{"profile": P3}, {"primaries": 11}], ids=list)
def test_a_lossy_jpeg_xl_keeps_colours_outside_srgb(tags):
    data = tagged_jxl(np.tile(RED, (8, 8, 1)), lossy=True, **tags)
    np.testing.assert_allclose(read_picture(data).linear()[4, 4], P3_RED, atol=0.015)


WHOLE = {
    "Netpbm": (b"P6 9 6 65535\n" + DEEP.astype(">u2").tobytes(), DEEP, "ppm"),
    "PFM": (b"PF\n9 6\n-1\n" + (NOISE[::-1] / 256).astype("<f4").tobytes(), NOISE / 256, "pfm"),
    "TGA": (saved(NOISE, "TGA", rle=True)[:-26], NOISE, "tga"),
    "DPX": (dpx(DEEP), DEEP, "dpx"),
    "JPEG XL": (tagged_jxl(DEEP), DEEP, "jxl"),
}


@pytest.mark.parametrize("kind", WHOLE)
def test_samples_are_exact_in_a_folder_of_frames(kind, tmp_path):
    data, samples, suffix = WHOLE[kind]
    for number in (1, 2):
        (tmp_path / f"frame_{number}.{suffix}").write_bytes(data)
    with open_media(tmp_path) as media:
        np.testing.assert_array_equal([frame.pixels for frame in media], [samples] * 2)


@pytest.mark.parametrize("kind", WHOLE)
def test_a_cut_anywhere_is_refused_and_nothing_is_printed(kind, capfd):
    data = WHOLE[kind][0]
    for length in (20, 60, len(data) // 2, len(data) - 1):
        with pytest.raises(InputError, match=f"truncated {kind} file"):
            read_picture(data[:length])
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("kind", WHOLE)
def test_the_size_limit_holds_on_opening(kind):
    with limited(pixels=53), pytest.raises(InputError, match="9 x 6"):
        open_media(WHOLE[kind][0])


@pytest.mark.parametrize(("in_dpx", "in_exif"), list(enumerate([1, 2, 4, 3, 5, 6, 8, 7])))
def test_dpx_and_jpeg_xl_come_out_upright(in_dpx, in_exif):
    image = Image.fromarray(NOISE)
    image.getexif()[0x0112] = in_exif
    for data in (dpx(DEEP, orientation=in_dpx), tagged_jxl(DEEP, orientation=in_exif)):
        np.testing.assert_array_equal(
            read_picture(data).pixels >> 8, ImageOps.exif_transpose(image)
        )


def test_pixels_are_made_square_within_the_size_limit():
    for data in (dpx(RED, aspect=(4, 1)), tga([0, 0, 255], attributes=0, aspect=(4, 1))):
        np.testing.assert_allclose(read_picture(data).linear(), [[[1, 0, 0]] * 4], atol=1e-5)
        with limited(pixels=3), pytest.raises(InputError, match="4 x 1"):
            open_media(data)


def test_a_linear_tag_is_ignored_from_ffmpeg_and_doubted_from_others():
    np.testing.assert_array_equal(read_picture(by_ffmpeg(NOISE, "rgb24")).pixels, NOISE)
    with pytest.warns(InputWarning, match="tag video codes so"):
        light = read_picture(dpx(NOISE, 8, transfer=2)).pixels
    np.testing.assert_allclose(light, NOISE / 255, atol=1e-6)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"P5 1 1 255\n\0" * 2, "several Netpbm pictures"),
        (b"P2 2 2 255\n1 2 3", "truncated Netpbm"),
        (b"P5 1 1 15\n\x10", "above its maxval"),
        (b"P5 -1 1 255\n\0", "damaged"),
        (pam("CMYK", 255, [0] * 4), "of the type 'CMYK'"),
        (b"Pf 1 1 -2.5\n" + bytes(4), "scale is -2.5"),
        (tga([0, 0xFC, 0, 0x7C], descriptor=1, width=2), "alpha bit"),
        (dpx(DEEP, transfer=1), "printing density"),
        (dpx(DEEP >> 6, 10, transfer=0, levels=(95, 685)), "logarithmic"),
        (dpx(DEEP, transfer=12), "the transfer 12"),
        (dpx(DEEP, descriptor=102), "YCbCr"),
        (dpx(pixel([0, 0, 0, 9]), 8, creator=b"GraphicsMagick"), "transparency for opacity"),
        (dpx(DEEP, elements=3), "3 separate image elements"),
        (jxl(np.stack([NOISE, NOISE])), "animated JPEG XL"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_ambiguous_is_refused_with_its_cause(data, message):
    with pytest.raises(InputError, match=message):
        read_picture(data)
