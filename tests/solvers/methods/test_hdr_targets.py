import numpy as np
import pytest

import lumastack
from lumastack_formats.image.frame import Frame


@pytest.mark.parametrize(
    ("white_nits", "frame_nits", "seen"),
    [(1000, 1, 0.406), (500, 1, 0.812), (None, 1, 0.875), (500, None, 0.406)],
)
def test_a_frame_is_solved_and_scored_at_the_displays_luminance(
    make_display, white_nits, frame_nits, seen
):
    """406 cd/m² is twice diffuse white, which an SDR display rolls off to 7/8."""
    display = make_display(white_nits=white_nits)
    pixels = np.full((30, 40, 3), 406.0 if frame_nits else 0.406)
    frame = Frame(pixels, white_nits=frame_nits)
    layers = lumastack.render(frame, display, "mixed-primary-als", fit="stretch")
    np.testing.assert_allclose(lumastack.simulate(layers), seen, rtol=0.015)
    assert lumastack.measure(frame, layers)["delta_e"] < 0.5
