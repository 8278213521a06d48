import math

import flip_evaluator
import numpy as np
import pytest
from skimage.color import deltaE_cie76, rgb2lab

from lumastack.comparison.plots import chromaticity, frontier
from lumastack.comparison.viewpoint import Viewpoint
from lumastack_formats.colour import srgb
from lumastack_solvers.metrics.flip import flip_map
from lumastack_solvers.metrics.scielab import blurred_xyz, scielab_map

OPPONENT = np.array([[0.279, 0.722, -0.107], [-0.449, 0.290, 0.077], [0.086, -0.590, 0.501]])


def test_scielab_of_flat_colours_is_the_cie_1976_difference(rng):
    for first, second in rng.random((8, 2, 1, 1, 3)) ** 2 * np.ones((5, 7, 1)):
        errors = scielab_map(srgb.to_linear(first), srgb.to_linear(second), 67)
        assert errors == pytest.approx(deltaE_cie76(rgb2lab(first), rgb2lab(second)), abs=0.03)


@pytest.mark.parametrize(
    ("channel", "gaussians"),
    [(0, [(0.05, 1.003), (0.225, 0.114)]), (1, [(0.0685, 0.617)]), (2, [(0.092, 0.568)])],
)
def test_a_grating_fades_by_the_gaussians_transform(channel, gaussians):
    """At 4 cycles a degree, the Gaussians over half a degree wide pass almost nothing."""
    wave = np.cos(2 * np.pi * 4 * (np.arange(200) + 0.5) / 100)
    direction = np.linalg.inv(OPPONENT @ srgb.rgb_to_xyz())[:, channel]
    light = wave[None, :, None] * direction
    gain = sum(w * math.exp(-((math.pi * 4 * h) ** 2) / math.log(16)) for h, w in gaussians)
    for grating in (light, light.swapaxes(0, 1)):
        seen = OPPONENT[channel] @ blurred_xyz(grating, 100).reshape(3, -1)
        assert seen == pytest.approx(gain * wave, abs=0.01)


@pytest.mark.parametrize("score", [scielab_map, flip_map])
def test_a_fine_pattern_fades_with_distance(score):
    grey = np.full((32, 32, 3), 0.3)
    pattern = grey + (np.indices((32, 32)).sum(axis=0) % 2 - 0.5)[..., None] * [0.3, 0, -0.3]
    assert score(grey, pattern, 100).mean() < score(grey, pattern, 8).mean() / 3
    assert score(pattern, pattern, 67).max() == 0


def test_flip_of_light_is_the_librarys_of_srgb(rng):
    first, second = rng.random((2, 20, 30, 3), np.float32)
    expected, _, _ = flip_evaluator.evaluate(
        first, second, "LDR", applyMagma=False, parameters={"ppd": 30.0}
    )
    errors = flip_map(srgb.to_linear(first), srgb.to_linear(second), 30)
    assert errors == pytest.approx(expected[..., 0], abs=1e-4)


def test_flip_clips_light_beyond_srgb(rng):
    light = rng.uniform(-1, 3, (12, 12, 3))
    assert flip_map(light, light.clip(0, 1), 67).max() == 0


def test_distance_and_pixels_a_degree_agree_with_geometry():
    one_pixel = math.degrees(math.atan(1 / (3 * 1080)))
    assert Viewpoint.of(1080, 3, None).pixels_per_degree == pytest.approx(1 / one_pixel)
    assert Viewpoint.of(1080, None, 1 / one_pixel).distance == pytest.approx(3)


def test_chromaticities_are_the_published_ones():
    white, red, black = chromaticity(np.array([[1, 1, 1], [1, 0, 0], [0, 0, 0]])).T
    assert [*white, *red] == pytest.approx([0.1978, 0.4683, 0.4507, 0.5229], abs=1e-4)
    assert np.isnan(black).all()


def test_the_frontier_drops_what_is_bettered_in_both():
    assert frontier([(3, 1), (2, 5), (1, 4), (1, 6), (4, 1)]) == [(1, 4), (3, 1)]
