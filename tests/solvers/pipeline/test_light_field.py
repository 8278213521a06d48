import numpy as np

import lumastack
from lumastack_formats.colour import srgb


def test_a_grid_of_views_is_solved_scored_and_seen(display):
    colours = np.array([[(200, 60, 40), (180, 120, 40)], [(90, 140, 90), (60, 80, 170)]], np.uint8)
    quilt = colours.repeat(50, axis=0).repeat(70, axis=1)
    layers = lumastack.render(quilt, display, "lpd", views="2x2", fit="cover", gamut_blur=False)
    assert lumastack.measure(quilt, layers)["delta_e"] < 0.5
    for view, colour in enumerate(srgb.decode(colours).reshape(4, 3)):
        assert np.abs(lumastack.simulate(layers, view) - colour).max() < 0.01
