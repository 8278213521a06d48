import numpy as np
import pytest

from lumastack_formats.display import Display
from lumastack_formats.layers import Layers, Recipe
from lumastack_solvers.model.viewing import settling_fields

FIELD_MS = 10


def flat(codes, response_ms, layers=1, leds=None, **panel):
    """Fields that each have one code for all of the panel's pixels, under a white backlight."""
    stack = {"layers": layers, "stack": {"aligned": True}} if layers > 1 else {}
    panel |= {"width": 4, "height": 3, "filters": "none", "response_ms": response_ms, **stack}
    display = Display(
        field_rate_hz=1000 / FIELD_MS,
        panel=panel,
        backlight={"columns": 1, "rows": 1, "leds": "white", "spread": {"kind": "uniform"}},
    )
    every = np.uint8(codes).reshape(-1, 1, 1, 1, 1) * np.ones((layers, 3, 4, 1), np.uint8)
    backlight = np.uint8(leds or [255] * len(codes)).reshape(-1, 1, 1)
    return Layers(every, backlight, Recipe(display=display, method="none"))


def light(layers, previous=None):
    return np.asarray(settling_fields(layers, previous))[:, 0, 1, 1]


@pytest.mark.parametrize("response_ms", [0, 2.5, 10])
def test_a_field_keeps_half_the_response_of_the_one_before(response_ms):
    codes, leds = np.array([255, 0, 128]), [255, 51, 102]
    new = 0.01 + 0.99 * (codes / 255) ** 2.2
    mean = new + (np.roll(new, 1) - new) * response_ms / FIELD_MS / 2
    shown = light(flat(codes, response_ms, leds=leds, leakage=0.01))
    assert shown == pytest.approx(mean * leds / 255, abs=1e-5)


def test_a_response_of_a_whole_frame_evens_out_its_fields():
    assert light(flat([255, 0, 0], 3 * FIELD_MS)) == pytest.approx([1 / 3] * 3, abs=1e-5)


def test_a_frame_ramps_up_from_the_one_before():
    # The ramp t / 2.5, averaged over each of three fields.
    opened, closed = flat([255] * 3, 25), flat([0] * 3, 25)
    assert light(opened, closed) == pytest.approx([0.2, 0.6, 0.95], abs=1e-5)


def test_stacked_layers_multiply_at_each_instant():
    # The mean of (t / r) ** 2 while they open is 1 / 3, where the product of means is 1 / 4.
    shown = light(flat([255, 0], 6, layers=2))
    assert shown == pytest.approx([0.4 + 0.6 / 3, 0.6 / 3], abs=1e-5)
