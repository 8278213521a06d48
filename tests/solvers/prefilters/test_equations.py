"""Each stage against its equations, written out pixel by pixel."""

from itertools import product

import jax
import numpy as np
import pytest

from lumastack_solvers.prefilters import deblock, diffusion, diffusion_video, quantiser


@pytest.fixture
def plane(rng):
    """Flat blocks of differing level, under noise that goes from none to heavy."""
    levels = rng.uniform(120, 132, (4, 5))
    noise = np.array([[0, 1, 3, 7, 7], [2, 4, 7, 7, 7], [14, 22, 99, 99, 99], [1, 9, 99, 99, 99]])
    block = np.ones((8, 8))
    grain = np.kron(noise, block) * rng.normal(size=(32, 40))
    return (np.kron(levels, block) + grain).astype(np.float32)


def window(plane, y, x, rows, columns):
    ys = np.clip(y + np.array(rows), 0, plane.shape[0] - 1)
    return plane[np.ix_(ys, np.clip(x + np.array(columns), 0, plane.shape[1] - 1))].astype(float)


def peak_deviation(plane, side, block):
    deviation = [window(plane, y, x, side, side).std() for y, x in np.ndindex(plane.shape)]
    return np.reshape(deviation, (len(plane) // block, block, -1, block)).max((1, 3))


def weighted_mean(values, centre, spread, by_place=1):
    return np.average(values, weights=by_place * np.exp(-((values - centre) ** 2) / 2 / spread**2))


def test_the_quantiser_has_the_steps_of_h264():
    assert [float(quantiser.step(qp)) for qp in (4, 28, 40)] == pytest.approx([1, 16, 64])
    mse = float(quantiser.noise(40)) ** 2
    assert float(quantiser.largest_artifact(40)) == pytest.approx((12 * mse) ** 0.25)


def test_blocks_are_classed_by_their_peak_deviation(plane):
    peak = peak_deviation(plane, range(-1, 2), 8)
    expected = sum((peak >= limit).astype(int) for limit in (5, 15, 25, 45))
    assert set(expected.flat) == {0, 1, 2, 3, 4}
    assert np.array_equal(jax.jit(diffusion.classify)(plane), expected)


@pytest.mark.parametrize(
    ("centre", "sides", "corners", "filtered"),
    [(4, 4, 4, False), (4, 4, 3, True), (2, 2, 0, False), (2, 1, 2, True), (0, 0, 0, True)],
)
def test_a_block_is_deringed_unless_its_neighbours_are_as_busy(centre, sides, corners, filtered):
    edge = [corners, sides, corners]
    classes = np.array([edge, [sides, centre, sides], edge])
    assert jax.jit(diffusion.may_ring)(classes)[1, 1] == filtered


def test_the_fuzzy_filter_acts_around_gaps_alone(plane):
    expected = plane.copy()
    for y, edge in product(range(32), range(8, 40, 8)):
        steps = np.abs(np.diff(plane[y, edge - 5 : edge + 5]))
        if steps[:4].max() < steps[4] or steps[5:].max() < steps[4]:
            for x in range(edge - 4, edge + 4):
                near = window(plane, y, x, [0], range(-2, 3))
                expected[y, x] = weighted_mean(near, plane[y, x], 10)
    assert 0.1 < (expected != plane).mean() < 0.7
    closed = jax.jit(diffusion.close_gaps)(plane, np.full_like(plane, 10))
    np.testing.assert_allclose(closed, expected, atol=1e-3)


def test_diffusion_follows_perona_and_malik_and_keeps_mean_and_range(plane):
    expected = plane.astype(float)
    for _, row in product(range(10), expected):
        smooth = np.convolve(np.pad(row, 1, "edge"), [0.25, 0.5, 0.25], "valid")
        flow = 0.125 * np.exp(-((np.diff(smooth) / 3) ** 2)) * np.diff(row)
        row[:-1] += flow
        row[1:] -= flow
    diffused = np.asarray(jax.jit(diffusion.diffuse)(plane, 3.0))
    np.testing.assert_allclose(diffused, expected, atol=0.02)
    np.testing.assert_allclose(diffused.mean(1), plane.mean(1), atol=1e-3)
    assert (np.ptp(diffused, 1) <= np.ptp(plane, 1) + 1e-3).all()


def test_each_boundary_gets_the_filter_of_its_mode(plane):
    taps = {"hard": [0, 2, 1, 2, 1, 1, 1, 0], "weak": [0, 0, 1, 5, 3, -1, 0, 0]}
    expected, modes, limit = plane.copy(), set(), 20.0
    for y, edge in product(range(32), range(4, 40, 4)):
        v = plane[y, edge - 4 : edge + 4]
        if (np.abs(np.diff(v)) < 6).sum() > 2:
            mode = "hard" if abs(v[3] - v[4]) < limit and np.ptp(v) < 2 * limit else None
        else:
            mode = "weak" if np.ptp(v) < limit else None
        modes.add(mode)
        if mode:
            expected[y, edge - 1 : edge + 1] = v @ taps[mode] / 8, v[::-1] @ taps[mode] / 8
    assert modes == {"hard", "weak", None}
    np.testing.assert_allclose(jax.jit(deblock.deblock)(plane, limit), expected, atol=1e-3)


def test_deringing_is_a_bilateral_filter_set_by_each_block(plane):
    peak, side = peak_deviation(plane, range(-1, 3), 4), np.arange(-2, 3)
    reaches = np.select([peak >= 35, peak >= 25, peak >= 15], [0.8, 1.8, 2.8], 3.8)
    expected = np.empty_like(plane)
    for y, x in np.ndindex(plane.shape):
        block = plane[y - y % 4 :, x - x % 4 :][:4, :4].reshape(2, 2, 2, 2)
        details = np.einsum("aibj,i,j->ab", block, [1, -1], [1, -1]) / 2
        noise = max(np.median(np.abs(details)) / 0.6745, 9)
        by_place = np.exp(-np.add.outer(side**2, side**2) / 2 / reaches[y // 4, x // 4] ** 2)
        near = window(plane, y, x, side, side)
        expected[y, x] = weighted_mean(near, plane[y, x], 1.5 * noise / 3, by_place)
    np.testing.assert_allclose(jax.jit(deblock.dering)(plane, 9.0, 1.5), expected, atol=1e-3)


def test_the_directional_filter_follows_equations_5_and_21(rng):
    """On oblique stripes the gradient's direction is known: along (1, 1)."""
    y, x = np.mgrid[:16, :16]
    plane = rng.uniform(100, 140, 31).astype(np.float32)[y + x]
    side = range(-2, 3)
    busy = np.reshape([window(plane, *at, side, side).std() for at in np.ndindex(16, 16)], (16, 16))
    classes = np.digitize(peak_deviation(plane, range(-1, 2), 4), (5, 15, 25, 45))
    amplitude = np.kron(np.array([8, 10, 15, 20, 25])[classes], np.ones((4, 4)))
    amplitude *= 0.5 + 0.5 * (busy - busy.min()) / np.ptp(busy)
    angle = np.arctan2(*np.mgrid[-2:3, -2:3]) - np.pi / 4
    cleaned = jax.jit(diffusion_video.clean_luma)(plane, 45.0, 1.0)
    for at in product(range(3, 13), repeat=2):
        spread = amplitude[at] * (0.5 + 3.5 * np.cos(angle) ** 2) / 2.25
        expected = weighted_mean(window(plane, *at, side, side), plane[at], spread)
        assert float(cleaned[at]) == pytest.approx(expected, abs=1e-3)
