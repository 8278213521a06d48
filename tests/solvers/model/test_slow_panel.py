import numpy as np
import pytest

import lumastack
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


@pytest.mark.parametrize("layers", [1, 2])
@pytest.mark.parametrize(("delay", "duty", "response"), [(5, 0.7, 3), (0, 1, 14), (12, 0.2, 0)])
def test_a_flash_shows_what_small_steps_in_time_add_up_to(rng, layers, delay, duty, response):
    profile = flat([0], response, layers, addressing_ms=6).recipe.display.model_dump()
    profile["backlight"]["flash"] = {"delay_ms": delay, "duty": duty}
    model = lumastack.Model(profile)
    before, now = (rng.uniform(0.2, 1, model.panel_shape(2)) for _ in range(2))
    shown = model.fields(now, np.ones(model.backlight_shape(2)), before)[..., 0]

    # Four fields of the frame before, and then this one three times.
    asked = np.concatenate([before, before, now, now, now])[..., 0] ** 2.2
    starts = FIELD_MS * np.arange(-3, 6)[:, None] + 6 * (np.arange(3) + 0.5) / 3
    for field in range(2):
        times = FIELD_MS * (field + duty * (np.arange(4000) + 0.5) / 4000) + delay
        arrived = np.clip((times[:, None, None] - starts) / (response + 1e-9), 0, 1)
        state = asked[0] + np.einsum("tfy,flyx->tlyx", arrived, np.diff(asked, axis=0))
        np.testing.assert_allclose(shown[field], state.prod(axis=1).mean(axis=0), atol=3e-4)
