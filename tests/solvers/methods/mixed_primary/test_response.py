import numpy as np
import pytest

from lumastack_solvers.methods.mixed_primary.panel import Previous, fitted_curve
from lumastack_solvers.methods.mixed_primary.response import Response
from lumastack_solvers.model.optics import Optics
from lumastack_solvers.model.slow_panel import SlowPanel

ROWS = 7
# When the LEDs are lit, in fields after the flip.
FLASHES = {"timed": (0.6, 1.06), "always": (0.0, 1.0), "early": (0.0, 0.3), "late": (1.1, 1.6)}


def slow_panel(flash):
    panel = SlowPanel.of(np.linspace(0, 0.5, ROWS), 0.36, FLASHES[flash], layers=1)
    return panel, Response.of(panel, lambda rows: rows)


def shown(panel, opening, before=None):
    return np.asarray(panel.mean(lambda state: state, opening, before))


@pytest.mark.parametrize("flash", FLASHES)
@pytest.mark.parametrize("fields", [1, 2, 3])
def test_the_effective_light_gives_what_the_model_shows(rng, flash, fields):
    panel, response = slow_panel(flash)
    backlight, weights = rng.random((2, fields, 3, ROWS, 5), np.float32)
    opening = rng.random((fields, 1, ROWS, 5), np.float32)
    expected = (backlight * shown(panel, opening)).sum(axis=0)
    for light in np.array(response.effective(backlight)), response.mixed(backlight):
        np.testing.assert_allclose((light * opening).sum(axis=0), expected, rtol=1e-5)
    back = response.mixed(weights, direction=-1)
    assert np.vdot(back, backlight) == pytest.approx(np.vdot(weights, light), rel=1e-5)


@pytest.mark.parametrize("fields", [2, 3])
def test_overdrive_hides_the_frame_before(rng, fields):
    panel, response = slow_panel("timed")
    before, opening = rng.uniform(0.2, 0.8, (2, fields, ROWS, 50)).astype(np.float32)
    driven = np.array(response.overdriven(opening, before[-1] - opening[-1], 0))
    with_it, without = (
        np.abs(shown(panel, asked, before) - shown(panel, opening)).mean()
        for asked in (driven, opening)
    )
    assert with_it < 0.1 * without


@pytest.mark.parametrize("flash", FLASHES)
@pytest.mark.parametrize("fields", [1, 2])
def test_overdrive_dies_out_on_any_panel(rng, flash, fields):
    _, response = slow_panel(flash)
    driven, opening = rng.random((2, fields, ROWS, 5), np.float32)
    for _ in range(12):
        driven = response.overdriven(opening, driven[-1] - opening[-1], 0)
    np.testing.assert_allclose(driven, opening, atol=3e-4)


@pytest.mark.parametrize(
    ("panel", "is_fitted"),
    [
        ({"gamma": 2.45}, True),
        ({"gamma": 2.2, "bits": 10}, True),
        ({"gamma": 1, "bits": 2}, True),
        ({"curve": [(0, 0.1), (40, 9), (128, 12), (200, 80), (255, 100)]}, False),
    ],
)
def test_the_frame_before_is_read_by_the_panels_curve(make_display, panel, is_fitted):
    display = make_display(panel)
    codes, curve = np.arange(display.panel.max_code + 1), fitted_curve(display.panel)
    assert (curve is not None) == is_fitted
    found = Previous(codes, True, curve).transmittance(codes, Optics.of(display))
    np.testing.assert_allclose(found, display.panel.transmittance(codes), rtol=2e-3, atol=3e-6)
