import pytest

import lumastack
from lumastack_formats.image.frame import Frame
from lumastack_solvers import metrics
from lumastack_solvers.metrics import strips


@pytest.mark.slow
def test_strips_give_the_figures_of_the_whole_picture(make_display, photo_for, monkeypatch):
    display = make_display({"filters": "rgb"}, {"leds": "white"}, white_nits=600)
    target = Frame(photo_for(display))
    layers = lumastack.render(target, display, "dimming-avg")
    whole = metrics.measure(target, layers)
    monkeypatch.setattr(strips, "_STRIP_PIXELS", 5000)
    assert metrics.measure(target, layers) == pytest.approx(whole, rel=1e-5)
