"""The cheaper forms of a `PlacedSpread`, against the spread itself."""

import jax
import numpy as np
import pytest

from lumastack_solvers.model.optics import Optics
from lumastack_solvers.model.spreads.placed_spline import PlacedSpline

_Y, _X = np.mgrid[-12:13, -12:13]
TAILED = {"kind": "measured", "pitch_px": 5, "kernel": ((1 + (_X**2 + _Y**2) / 16) ** -2).tolist()}
BACKLIGHTS = {
    "measured": {"spread": TAILED},
    "hexagonal": {"layout": "hexagonal", "uniformity": [[1, 0.5], [0.7, 0.9]], "peak_white": 0.5},
}


@pytest.fixture(params=BACKLIGHTS)
def spread(request, make_display):
    return Optics.of(make_display(backlight=BACKLIGHTS[request.param])).spread


@jax.jit
def light(spline, drive):
    return spline.light(spline.controls(drive)).reshape(-1, 203)[:99]


def test_the_spline_follows_the_forward_model(spread, rng):
    spline, diffuse = PlacedSpline.of(spread, 4e-3), jax.jit(spread.diffuse)
    assert spline.taps.shape[1] > 2
    drive, full = rng.random(spread.grid, np.float32), np.ones(spread.grid, np.float32)
    np.testing.assert_allclose(
        light(spline, drive), diffuse(drive), atol=6e-3 * diffuse(full).max()
    )
    np.testing.assert_allclose(light(spline, full), diffuse(full), rtol=1e-5)


def test_values_are_interpolated_without_the_unevenness_of_the_light(spread):
    found = jax.jit(spread.interpolate)(np.full(spread.grid, 0.3, np.float32))
    np.testing.assert_allclose(found, 0.3, rtol=1e-4)


def test_a_truncated_kernel_gives_nearly_the_same_light(make_display, rng):
    spread = Optics.of(make_display(backlight=BACKLIGHTS["measured"])).spread
    short = spread.truncated(0.02)
    assert short.down.shape[1] == 2 < spread.down.shape[1]
    drives = np.stack([rng.random(spread.grid), np.ones(spread.grid)]).astype(np.float32)
    random, full = np.abs(jax.jit(lambda d: short.diffuse(d) / spread.diffuse(d) - 1)(drives))
    assert random.max() < 0.02
    assert full.max() < 1e-5
