import numpy as np
import pytest

from lumastack import load_display
from lumastack_formats.colour import pq
from lumastack_formats.image.exposure import expose
from lumastack_formats.image.frame import Frame


def signal(nits):
    power = (nits / 10_000) ** 0.1593017578125
    return ((0.8359375 + 18.8515625 * power) / (1 + 18.6875 * power)) ** 78.84375


@pytest.mark.parametrize(("source", "display"), [(10_000, 1000), (4000, 600), (1000, 100)])
def test_the_roll_off_is_the_eetf_of_bt_2390(source, display):
    nits = np.geomspace(0.01, source, 500)
    black, span = signal(0), signal(source) - signal(0)
    e1, max_lum = (signal(nits) - black) / span, (signal(display) - black) / span
    ks = 1.5 * max_lum - 0.5
    t = (e1 - ks) / (1 - ks)
    p = (2 * t**3 - 3 * t**2 + 1) * ks + (t**3 - 2 * t**2 + t) * (1 - ks)
    p += (-2 * t**3 + 3 * t**2) * max_lum
    expected = np.where(e1 < ks, e1, p) * span + black
    np.testing.assert_allclose(signal(pq.roll_off(nits, source, display)), expected, atol=1e-9)


def test_highlights_keep_their_order_and_hue_up_to_the_peak():
    display = load_display("dimming-221").model_copy(update={"white_nits": 1000})
    nits = np.outer([0, 100, 1000, 2000, 4000, 9000], [1, 0.5, 0.1]).astype(np.float32)[None]
    light = expose(Frame(nits, white_nits=1), display, 4000).pixels[0]
    np.testing.assert_allclose(light[[0, 1, 4, 5], 0], [0, 0.1, 1, 1], rtol=1e-3)
    assert 0.7 < light[2, 0] < light[3, 0] < 0.995
    np.testing.assert_allclose(light[1:] / light[1:, :1], [[1, 0.5, 0.1]] * 5, rtol=1e-5)
    within = expose(Frame(nits, white_nits=1), display, 1000).pixels[0, :, 0]
    np.testing.assert_allclose(within, [0, 0.1, 1, 1, 1, 1], rtol=1e-5)
