import numpy as np
import pytest
from PIL import Image

import lumastack
from lumastack.files import render_file
from lumastack_formats.image import shrinking
from lumastack_formats.media.stills.vips import VipsPicture

PROFILE = {
    "field_rate_hz": 180,
    "panel": {"width": 16, "height": 12, "filters": "none"},
    "backlight": {"columns": 1, "rows": 1, "leds": "rgb", "spread": {"kind": "uniform"}},
}


@pytest.mark.slow
def test_local_rendering_never_holds_a_far_larger_picture_whole(tmp_path, monkeypatch):
    codes = np.random.default_rng(0).integers(0, 256, (10, 15, 3), np.uint8)
    codes, path = codes.repeat(20, 0).repeat(20, 1), tmp_path / "large.png"
    Image.fromarray(codes).save(path)
    monkeypatch.setattr(shrinking, "LEAST_PIXELS", 10_000)
    monkeypatch.delattr(VipsPicture, "raster")
    display, method = lumastack.load_display(PROFILE), "rgb-sequential"

    layers, whole = (lumastack.render(image, display, method) for image in (path, codes))
    np.testing.assert_allclose(layers.panel.astype(int), whole.panel, atol=1)
    assert lumastack.measure(path, layers) == pytest.approx(lumastack.measure(codes, layers), 0.05)
    (frame,) = lumastack.render_video(path, display, method)
    np.testing.assert_array_equal(frame.panel, layers.panel)
    assert render_file(path, tmp_path / "layers.npz", display, method, {}).frames == 1
