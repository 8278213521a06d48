import numpy as np
import pytest

import lumastack
from lumastack_formats.image.frame import Frame
from lumastack_solvers import metrics
from lumastack_solvers.metrics.averages import BAND_ROWS, scored_rows


def test_the_bands_of_a_long_video_cover_its_frame_evenly():
    picks = [scored_rows((1080, 1920), number, 23) for number in range(0, 23 * 300, 23)]
    assert all(len(set(rows)) == len(picks[0]) < 1080 / 4 for rows in picks)
    assert (np.diff(np.reshape(picks, (-1, BAND_ROWS))) == 1).all()
    counts = np.bincount(np.ravel(picks), minlength=1080)[BAND_ROWS:-BAND_ROWS]
    np.testing.assert_allclose(counts, counts.mean(), rtol=0.15)


def test_a_short_or_small_video_is_scored_whole():
    assert scored_rows((1080, 1920), 0, 1) is None
    assert scored_rows((240, 320), 0, 23) is None


@pytest.mark.parametrize("kind", ["filterless", "dimming", "stack"])
def test_bands_give_the_figures_of_their_own_pixels(kind, make_display, make_stack, photo_for):
    display = {
        "filterless": make_display(),
        "dimming": make_display({"filters": "rgb"}, {"leds": "white"}),
        "stack": make_stack(),
    }[kind]
    target = Frame(photo_for(display))
    layers = lumastack.render(target, display, quality="realtime")
    rows = np.r_[3 : 3 + BAND_ROWS, 30 : 30 + BAND_ROWS].astype(np.int32)
    sampled, whole = metrics.measure(target, layers, rows=rows), metrics.measure(target, layers)
    errors = metrics.error_map(target, layers)[rows, display.panel.scale - 1 :]
    assert sampled["delta_e"] == pytest.approx(errors.mean(), rel=1e-3)
    assert sampled.keys() == whole.keys()
    assert sampled["power"] == whole["power"]
