import numpy as np
import pytest

from lumastack_formats.display.loading import presets
from lumastack_formats.layers import Layers, Recipe, code_dtype
from lumastack_solvers.model import viewing
from lumastack_solvers.model.optics import Optics
from lumastack_solvers.model.spreads.spline import TOLERANCE, SplineSpread


def random_layers(display, rng, fields=2):
    panel, backlight = display.panel, display.backlight
    shapes = (
        (fields, panel.layers, panel.height, panel.width, panel.channels),
        (fields, backlight.count, backlight.colours),
    )
    codes = [
        rng.integers(part.max_code + 1, size=shape).astype(code_dtype(part.bits))
        for part, shape in zip((panel, backlight), shapes, strict=True)
    ]
    return Layers(*codes, Recipe(display=display, method="random"))


def seen_at(layers, y, x):
    """The display model for one pixel, LED by LED, in float64."""
    display = layers.recipe.display
    panel, grid, (height, width) = display.panel, display.backlight, display.picture_shape
    row, column = np.divmod(np.arange(grid.count), grid.columns)
    distance = np.hypot(
        (row + 0.5) * height / grid.rows - y - 0.5, (column + 0.5) * width / grid.columns - x - 0.5
    )
    share = np.exp(-(distance**2) / 2 / getattr(grid.spread, "sigma_px", np.inf) ** 2)
    total = np.zeros(3)
    for stack, leds in zip(layers.panel, layers.backlight, strict=True):
        light = share @ leds / share.sum() / grid.max_code
        for index, layer in enumerate(stack):
            code = layer[max(y - index, 0) // panel.layers, max(x - index, 0) // panel.layers]
            level = (code / panel.max_code) ** panel.gamma
            light = light * (panel.leakage + (1 - panel.leakage) * level)
        total += light
    return total


@pytest.mark.parametrize(
    ("panel", "backlight"),
    [
        ({"gamma": 2.45}, {"bits": 4}),
        ({"filters": "rgb", "bits": 10, "leakage": 0.01}, {"leds": "white", "bits": 12}),
        ({"filters": "rgb", "layers": 3}, {"leds": "white", "spread": {"kind": "uniform"}}),
    ],
)
def test_the_forward_model_matches_a_sum_over_leds(make_display, rng, panel, backlight):
    layers = random_layers(make_display(panel, backlight), rng)
    seen = viewing.simulate(layers)
    height, width, _ = seen.shape
    for y, x in [
        (0, 0),
        (1, 1),
        (height - 1, width - 1),
        *rng.integers((height, width), size=(60, 2)),
    ]:
        np.testing.assert_allclose(seen[y, x], seen_at(layers, y, x), rtol=2e-5, atol=1e-9)


@pytest.mark.parametrize("sigma", [0.01, 13, 1e4])
def test_one_field_fully_on_is_white_whatever_the_spread(make_display, sigma):
    display = make_display(backlight={"spread": {"kind": "gaussian", "sigma_px": sigma}})
    panel, leds = np.full((1, 1, 99, 203, 1), 255, np.uint8), np.full((1, 153, 3), 255, np.uint8)
    seen = viewing.simulate(Layers(panel, leds, Recipe(display=display, method="open")))
    np.testing.assert_allclose(seen, 1, rtol=1e-5)


@pytest.mark.parametrize("bits", [1, 4, 8, 10, 12])
@pytest.mark.slow
def test_quantising_inverts_the_panel_curve(make_display, bits):
    optics = Optics.of(make_display({"bits": bits, "leakage": 0}))
    codes = np.arange(2**bits).astype(code_dtype(bits))
    np.testing.assert_array_equal(optics.panel_codes(optics.transmittance(codes)), codes)
    assert optics.panel_codes(np.float32([-1, 2])).tolist() == [0, 2**bits - 1]


def test_the_adjoint_matches_diffusing(display, rng):
    spread, spline = Optics.of(display).spread, SplineSpread.of(display)
    drive, image = rng.random((9, 17), np.float32), rng.random((99, 203), np.float32)
    forward = np.vdot(spread.diffuse(drive), image)
    assert np.vdot(drive, spread.adjoint(image)) == pytest.approx(forward, rel=1e-5)
    assert np.vdot(drive, spline.banded_adjoint(spline.banded(image))) == pytest.approx(
        forward, rel=1e-4
    )


@pytest.mark.parametrize("name", [*(n for n, d in presets().items() if d.is_plain), 0.4, 3, 13])
@pytest.mark.slow
def test_the_spline_follows_the_forward_model(make_display, rng, name):
    spread = {"kind": "gaussian", "sigma_px": name}
    display = presets().get(name) or make_display(backlight={"spread": spread})
    exact, spline = Optics.of(display).spread, SplineSpread.of(display)
    drive = rng.integers(2, size=exact.grid).astype(np.float32)
    height, width = display.picture_shape
    light = spline.light(spline.controls(drive)).reshape(-1, width)[:height]
    assert np.abs(light - exact.diffuse(drive)).max() < 1.05 * TOLERANCE


def test_a_measured_curve_is_followed_and_inverted(make_display):
    curve = [[0, 0.4], [64, 30], [128, 70], [200, 180], [255, 200]]
    display = make_display({"curve": curve, "leakage": 0.002})
    optics, codes = Optics.of(display), np.arange(256, dtype=np.uint8)
    light = optics.transmittance(codes)
    np.testing.assert_allclose(200 * light[np.array([0, 64, 128, 200])], [0.4, 30, 70, 180], 1e-5)
    np.testing.assert_array_equal(optics.panel_codes(light), codes)


def test_the_spline_is_a_spread_like_the_one_that_it_follows(display, rng):
    exact, spline = Optics.of(display).spread, SplineSpread.of(display)
    assert (spline.grid, spline.shape) == (exact.grid, exact.shape)
    drive, image = (np.float32(rng.random((2, *shape))) for shape in (exact.grid, exact.shape))
    np.testing.assert_allclose(spline.diffuse(drive), exact.diffuse(drive), atol=2e-4)
    np.testing.assert_allclose(spline.adjoint(image), exact.adjoint(image), rtol=2e-3)
    some = np.array([0, 50, 98]), np.array([3, 202])
    np.testing.assert_allclose(*(s.at(*some).diffuse(drive) for s in (spline, exact)), atol=2e-4)
