"""`dimming-convex` against HiGHS and Clarabel, on the problem written out with its matrix."""

import clarabel
import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

import lumastack
from lumastack_formats.colour import srgb
from lumastack_formats.errors import InputError
from lumastack_solvers.methods.local_dimming.convex.solver import Convex, ConvexOptions

pytestmark = pytest.mark.slow

HEIGHT, WIDTH, ROWS, COLUMNS, SIGMA = 24, 36, 4, 6, 4


@pytest.fixture(scope="module")
def small(make_display):
    def make(leakage=0.01, cap=None):
        spread = {"kind": "gaussian", "sigma_px": SIGMA}
        return make_display(
            {"filters": "rgb", "height": HEIGHT, "width": WIDTH, "leakage": leakage},
            {"leds": "white", "rows": ROWS, "columns": COLUMNS, "spread": spread, "power_cap": cap},
        )

    return make


@pytest.fixture(scope="module")
def picture(photos):
    return np.ascontiguousarray(photos["astronaut"][2::4, 12::5][:HEIGHT, :WIDTH])


def influence(ys, xs):
    """The thesis's H, at these rows and columns."""

    def axis(pixels, length, leds):
        centres = (np.arange(leds) + 0.5) * length / leds
        shares = np.exp(-((pixels[:, None] + 0.5 - centres) ** 2) / (2 * SIGMA**2))
        return shares / shares.sum(axis=1, keepdims=True)

    return np.kron(axis(ys, HEIGHT, ROWS), axis(xs, WIDTH, COLUMNS))


def bounds_on_error(picture, leakage, options):
    """A and c such that each λ is at least 0 and its two entries of A @ drive - c."""
    side, block = max(options.downscale, 1), max(options.block, 1)
    light = srgb.to_linear(picture / 255).astype(np.float64)
    light = light.reshape(HEIGHT // side, side, WIDTH // side, side, 3).mean(axis=(1, 3))
    ys, xs = (np.arange(n) // block * block * side + block * side // 2 for n in light.shape[:2])
    matrix, light = influence(ys, xs) / options.brightness, light.reshape(-1, 3)
    if options.subpixels == "all":
        matrix, low, high = matrix.repeat(3, axis=0), light.ravel(), light.ravel()
    else:
        low, high = light.min(axis=1), light.max(axis=1)

    def weight(y):
        slope = np.where(y <= 0.0031308, 12.92, 1.055 / 2.4 * y.clip(1e-9) ** (1 / 2.4 - 1))
        return 100 * (slope if options.perceptual else np.ones_like(y))

    slopes = np.vstack([weight(low)[:, None] * leakage * matrix, -weight(high)[:, None] * matrix])
    return slopes, np.concatenate([weight(low) * low, -weight(high) * high])


def optimum(slopes, offsets, options, cap):
    """Problem 2.40 in the drive and λ, with the cap."""
    terms, leds = len(offsets) // 2, slopes.shape[1]
    each, box = sparse.eye(terms), sparse.eye(leds)
    mean = np.full((1, leds), 1 / leds)
    left = sparse.bmat(
        [
            [slopes, -sparse.vstack([each, each])],
            [None, -each],
            [-box, None],
            [box, None],
            [mean, None],
        ],
        format="csc",
    )
    right = np.concatenate([offsets, np.zeros(terms + leds), np.ones(leds), [cap or 1]])
    linear = np.concatenate([mean[0] * options.power * terms, np.full(terms, options.norm == "l1")])
    if options.norm == "l1":
        found = linprog(linear, left, right, bounds=(None, None), method="highs")
        assert found.success
        return found.fun / terms
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    square = sparse.diags(np.repeat([0.0, 2.0], [leds, terms]), format="csc")
    cones = [clarabel.NonnegativeConeT(len(right))]
    found = clarabel.DefaultSolver(square, linear, left, right, cones, settings).solve()
    assert found.status == clarabel.SolverStatus.Solved
    return found.obj_val / terms


CASES = {
    "Shu's": ({"perceptual": False, "power": 0}, {}),
    "weights": ({"power": 0}, {"leakage": 0.001}),
    "power": ({"power": 5, "brightness": 0.8}, {}),
    "no leakage": ({}, {"leakage": 0}),
    "cap": ({}, {"cap": 0.3}),
    "subset": ({"subset": True, "power": 0.5}, {}),
    "reduced": ({"subpixels": "min-max", "downscale": 2, "block": 2}, {"leakage": 0.05}),
}


@pytest.mark.parametrize("norm", ["l1", "l2"])
@pytest.mark.parametrize("case", CASES)
def test_it_reaches_the_optimum_of_an_independent_solver(small, picture, case, norm):
    given, keys = CASES[case]
    display, options = small(**keys), ConvexOptions(norm=norm, **{"subpixels": "all", **given})
    drive, solved_share = map(np.asarray, Convex(display, options).optimum(picture))
    slopes, offsets = bounds_on_error(picture, display.panel.leakage, options)
    error = (slopes @ drive.ravel() - offsets).reshape(2, -1).max(axis=0).clip(0)
    cost = np.mean(error ** int(norm[1])) + options.power * drive.mean()
    best = optimum(slopes, offsets, options, keys.get("cap"))
    assert cost == pytest.approx(best, rel=1e-3)
    assert 0 <= drive.min() <= drive.max() <= 1 + 1e-6
    assert drive.mean() <= keys.get("cap", 1) + 1e-6
    assert solved_share < 0.8 if options.subset else solved_share == pytest.approx(1)


def test_a_problem_too_large_for_memory_is_refused():
    black = np.zeros((2160, 3840, 3), np.uint8)
    with pytest.raises(InputError, match="raise downscale"):
        lumastack.render(black, "dimming-4k-10000", "dimming-convex", downscale=1)
