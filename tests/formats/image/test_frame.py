import numpy as np
import pytest

from lumastack_formats.colour import srgb
from lumastack_formats.errors import InputError
from lumastack_formats.image.frame import Frame

BT2020 = ((0.708, 0.292), (0.170, 0.797), (0.131, 0.046))


@pytest.mark.parametrize(
    "pixels",
    [
        np.array([[[0, 128, 255]]], np.uint8),
        np.array([[[0, 128, 255]]], np.int64),
        np.array([[[0, 128 * 257, 65535]]], ">u2"),
        [[[0.0, 0.2158605, 1.0]]],
    ],
)
def test_integers_are_codes_and_floats_are_light(pixels):
    np.testing.assert_allclose(Frame(pixels).linear(), [[[0, 0.2158605, 1]]], atol=1e-6)


def test_primaries_convert_as_bt2087_says():
    light = Frame(np.eye(3)[None], BT2020).linear()[0]
    published = [[1.6605, -0.5876, -0.0728], [-0.1246, 1.1329, -0.0083], [-0.0182, -0.1006, 1.1187]]
    np.testing.assert_allclose(light.T, published, atol=5e-4)


def test_every_code_survives_linear_light():
    codes = np.arange(256, dtype=np.uint8)
    np.testing.assert_array_equal(srgb.encode(srgb.decode(codes)), codes)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.zeros((4, 4)),), r"not \(4, 4\)"),
        ((np.zeros((4, 4, 4)),), "height, width, 3"),
        ((np.zeros((0, 4, 3)),), "height, width, 3"),
        (([[[1, 2, 3]], []],), "one length"),
        ((np.full((1, 1, 3), np.nan),), "NaN"),
        ((np.full((1, 1, 3), 1e300),), "infinite"),
        ((np.full((1, 1, 3), 256),), "0 to 255"),
        ((np.ones((1, 1, 3), bool),), "not bool"),
        ((np.ones((1, 1, 3)), ((0.3, 0.3),) * 3), "span a gamut"),
        ((np.ones((1, 1, 3)), BT2020, np.inf), "finite"),
    ],
)
def test_what_is_no_frame_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        Frame(*arguments)
