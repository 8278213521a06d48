import numpy as np

import lumastack
from lumastack_formats.colour import srgb
from lumastack_formats.image.frame import Frame


def test_any_mixture_of_two_colours_is_shown_by_an_even_backlight(display, rng):
    colours = np.array([[0.7, 0.3, 0.05], [0.1, 0.2, 0.6]])
    picture = rng.random((*display.picture_shape, 2)) @ colours
    layers = lumastack.render(picture, display, "global-two-primary")
    assert (layers.backlight == layers.backlight[:, :1]).all()
    assert lumastack.measure(picture, layers)["delta_e"] < 0.4


def test_a_photograph_comes_near_the_best_plane(display, photos):
    """No two colours can beat the singular value decomposition, which has no bounds to keep."""
    light = Frame(photos["astronaut"]).linear()
    seen = lumastack.simulate(lumastack.render(light, display, "global-two-primary"))
    xyz, shown = (image.reshape(-1, 3) @ srgb.rgb_to_xyz().T for image in (light, seen))
    least = np.linalg.svd(xyz, compute_uv=False)[2] ** 2
    assert least <= np.sum((shown - xyz) ** 2) < 1.5 * least
