import jax
import numpy as np
import pytest

from lumastack_solvers.methods.shared import segments


def cell(pixels, leds, led):
    """The pixels whose centres lie in an LED's cell, or else the one in front of it."""
    inside = [
        p for p in range(pixels) if 2 * led * pixels <= (2 * p + 1) * leds < 2 * (led + 1) * pixels
    ]
    return inside or [int((led + 0.5) * pixels / leds)]


@pytest.mark.parametrize(
    ("shape", "grid"), [((23, 31), (4, 7)), ((3, 5), (8, 11)), ((9, 1), (1, 2))]
)
def test_statistics_match_a_loop_over_the_cells(rng, shape, grid):
    planes = rng.normal(size=(2, *shape)).astype(np.float32)
    statistics = {
        np.max: segments.segment_max,
        np.min: segments.segment_min,
        np.mean: segments.segment_mean,
    }
    for reference, statistic in statistics.items():
        found = np.asarray(jax.jit(statistic, static_argnums=1)(planes, grid))
        for row, column in np.ndindex(grid):
            block = planes[:, cell(shape[0], grid[0], row)][:, :, cell(shape[1], grid[1], column)]
            np.testing.assert_allclose(found[:, row, column], reference(block, (1, 2)), atol=1e-6)


def test_each_pixel_gets_the_value_of_its_segment():
    values = jax.numpy.arange(6).reshape(2, 3)
    np.testing.assert_array_equal(
        segments.at_pixels(values, (3, 4)), [[0, 1, 1, 2], [3, 4, 4, 5], [3, 4, 4, 5]]
    )
