import numpy as np
import pytest

from lumastack_solvers.methods.local_dimming.compensation import compensate, subpixel_spline
from lumastack_solvers.model.optics import Optics


@pytest.mark.parametrize(
    ("kind", "panel"),
    [
        ("hard", {}),
        ("soft", {}),
        ("hard", {"bits": 10, "curve": [(0, 0.1), (300, 40), (700, 180), (1023, 333)]}),
        ("hard", {"bits": 11}),
    ],
)
def test_the_spline_gives_the_codes_of_the_exact_backlight(make_display, photos, rng, kind, panel):
    spread = {"kind": "gaussian", "sigma_px": 60}
    zones = {"leds": "white", "columns": 4, "rows": 2, "spread": spread}
    display = make_display({"filters": "rgb", **panel}, zones)
    optics, spline = Optics.of(display), subpixel_spline(display)
    assert spline is not None
    given = photos["coffee"], 1.0, rng.integers(40, 256, (1, 8, 1), np.uint8), kind
    fast, exact = (np.int32(compensate(optics, way, *given)) for way in (spline, None))
    assert np.abs(fast - exact).max() <= 1
    assert (fast != exact).mean() < 0.01
