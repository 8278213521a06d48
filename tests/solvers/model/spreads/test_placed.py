"""Backlights that are no even grid, against a sum over their LEDs in float64."""

import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

from lumastack_formats.display import Display
from lumastack_formats.display.loading import presets
from lumastack_formats.display.zones import nearest_leds
from lumastack_solvers.model.optics import Optics

SHAPE = 45, 77
PIXELS = np.stack(np.indices(SHAPE), axis=-1) + 0.5
SCATTERED = np.random.default_rng(4).uniform(0, (77, 45), (90, 2)).tolist()
BELL = {"kind": "gaussian", "sigma_px": 12}


def screen(panel=(), **backlight):
    size = {"height": SHAPE[0], "width": SHAPE[1], "filters": "rgb", **dict(panel)}
    return Display(field_rate_hz=60, panel=size, backlight={"leds": "white", **backlight})


def halo(tilt):
    """A kernel with a long tail and no symmetry, which no single product describes."""
    y, x = np.mgrid[-10:11, -12:13]
    return np.maximum(1 / (1 + (x**2 + y**2 + tilt * x * y) / 14) - 0.15, 0) * (1 + x / 40)


def placed(kernel, centre, pitch):
    axes = [(np.arange(n + 2) - (n + 1) / 2) * pitch for n in kernel.shape]
    table = RegularGridInterpolator(axes, np.pad(kernel, 1), bounds_error=False, fill_value=0)
    return table(PIXELS - centre)


def light(display, drive):
    spread = Optics.of(display).spread
    return np.asarray(spread.diffuse(np.float32(drive).reshape(spread.grid)))


def test_a_hexagonal_grid_shifts_every_second_row():
    backlight = screen(layout="hexagonal", columns=3, rows=3, spread=BELL).backlight
    ys, xs = backlight.centres((30, 60)).T
    assert ys.tolist() == [5, 5, 5, 15, 15, 25, 25, 25]
    assert xs.tolist() == [10, 30, 50, 20, 40, 10, 30, 50]


def test_the_presets_have_the_leds_that_they_are_named_for():
    named = {name: d.backlight.count for name, d in presets().items() if "dimming" in name}
    assert len(named) == 4
    assert all(name.endswith(f"-{count}") for name, count in named.items())


@pytest.mark.parametrize(
    ("layout", "tolerance"),
    [({"layout": "hexagonal", "columns": 6, "rows": 4}, 1e-5), ({"positions": SCATTERED}, 4e-3)],
)
def test_gaussian_shares_sum_to_one_in_any_layout(rng, layout, tolerance):
    display = screen(spread=BELL, **layout)
    distances = np.linalg.norm(PIXELS[:, :, None] - display.backlight.centres(SHAPE), axis=-1)
    shares = np.exp(-0.5 * (distances / 12) ** 2)
    drive = rng.random(display.backlight.count)
    np.testing.assert_allclose(light(display, drive), shares @ drive / shares.sum(-1), tolerance)
    np.testing.assert_array_equal(
        np.take_along_axis(distances, nearest_leds(display)[..., None], 2)[..., 0],
        distances.min(axis=2),
    )


@pytest.mark.parametrize(("each", "tolerance"), [(False, 5e-4), (True, 0.02)])
def test_measured_kernels_add_up_around_their_leds(rng, each, tolerance):
    kernels = [halo(n / 8 if each else 0.7) * (1 - each * n / 30) for n in range(12)]
    given = {"kernels": kernels} if each else {"kernel": kernels[0]}
    display = screen(columns=4, rows=3, spread={"kind": "measured", "pitch_px": 3, **given})
    centres = display.backlight.centres(SHAPE)
    shares = np.stack([placed(k, c, 3) for k, c in zip(kernels, centres, strict=True)], axis=-1)
    drive = rng.random(12)
    expected = shares @ drive / shares.sum(axis=-1).max()
    np.testing.assert_allclose(light(display, drive), expected, atol=tolerance)


def test_kernels_without_a_pitch_cover_the_screen(rng):
    kernels = rng.random((2, *SHAPE))
    display = screen(columns=2, rows=1, spread={"kind": "measured", "kernels": list(kernels)})
    expected = kernels[1] / kernels.sum(axis=0).max()
    np.testing.assert_allclose(light(display, [0, 1]), expected, atol=1e-6)


@pytest.mark.parametrize("edges", ["left", "right", "top", "bottom"])
def test_a_beam_fades_with_the_distance_from_its_edge(edges):
    beam = {"kind": "edge", "edges": edges, "sigma_px": 8, "widening": 0, "reach_px": 30}
    seen = light(screen(columns=1, rows=1, spread=beam, uniformity="natural"), [1])
    along = seen[22] if edges in ("left", "right") else seen[:, 38]
    along = along[::-1] if edges in ("right", "bottom") else along
    assert along[35] / along[5] == pytest.approx(1 / np.e, rel=0.01)


def test_a_uniformity_map_and_peak_white_set_the_full_backlight():
    display = screen(columns=4, rows=3, spread=BELL, uniformity=[[400, 200]], peak_white=0.8)
    full = light(display, np.ones(12))
    np.testing.assert_allclose(full[:, [0, 38, -1]], [[1.25, 0.9375, 0.625]] * 45, rtol=1e-5)


def test_the_adjoint_holds_at_any_rows_and_columns(rng):
    kernel = {"kind": "measured", "pitch_px": 3, "kernel": halo(0.7)}
    whole = Optics.of(screen(positions=SCATTERED, spread=kernel)).spread
    ys, xs = np.array([3, 20, 44]), np.array([0, 9, 50, 70])
    drive, image = rng.random((1, 90), np.float32), rng.random((3, 4), np.float32)
    forward = np.vdot(whole.diffuse(drive)[ys][:, xs], image)
    assert np.vdot(drive, whole.at(ys, xs).adjoint(image)) == pytest.approx(forward, rel=1e-5)


def test_leakage_follows_the_angle_to_each_pixel():
    by_angle = {"horizontal": [[0, 1], [60, 7]], "viewer_distance": 38 / 45}
    panel = {"leakage": 0.001, "leakage_by_angle": by_angle}
    leakage = Optics.of(screen(panel, columns=4, rows=3, spread=BELL)).leakage
    # The outer pixels' centres are 38 from the middle, and so seen at 45 degrees.
    np.testing.assert_allclose(leakage[7, [0, 38, -1]], [0.0055, 0.001, 0.0055], rtol=1e-5)
