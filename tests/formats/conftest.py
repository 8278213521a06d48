import numpy as np
import pytest

from lumastack_formats.display.loading import parse_display
from lumastack_formats.layers import Layers, Recipe, code_dtype


@pytest.fixture
def profile():
    return {
        "name": "tiny",
        "field_rate_hz": 120,
        "panel": {"width": 5, "height": 3, "filters": "none"},
        "backlight": {
            "columns": 3,
            "rows": 2,
            "leds": "rgb",
            "spread": {"kind": "gaussian", "sigma_px": 1.5},
        },
    }


@pytest.fixture
def make_layers(profile):
    """Random codes for two fields."""

    def make(seed=0, time=0.0, bits=8, **options):
        display = parse_display({**profile, "panel": {**profile["panel"], "bits": bits}})
        random = np.random.default_rng(seed)
        panel = random.integers(1 << bits, size=(2, 1, 3, 5, 1), dtype=code_dtype(bits))
        backlight = random.integers(256, size=(2, 6, 3), dtype=np.uint8)
        return Layers(panel, backlight, Recipe(display=display, method="m", options=options), time)

    return make
