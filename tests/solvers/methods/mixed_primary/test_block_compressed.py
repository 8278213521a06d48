import io

import numpy as np
import pytest
from PIL import Image

import lumastack
from lumastack_formats.colour import srgb
from lumastack_solvers.model.viewing import diffused_backlight

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def blocks(make_display):
    leds = {"columns": 50, "rows": 24, "bits": 16, "spread": {"kind": "block"}}
    return make_display({"width": 200, "height": 96, "bits": 2, "gamma": 1, "leakage": 0}, leds)


@pytest.fixture(scope="module")
def photo(photos):
    return photos["astronaut"][:96, :200]


def enlarged(values):
    return values.repeat(4, axis=-3).repeat(4, axis=-2)


def test_the_layers_hold_no_more_than_a_dxt1_texture(blocks, photo):
    layers = lumastack.render(photo, blocks, "block-compressed")
    ends = layers.backlight.reshape(2, 24, 50, 3) / 65535
    steps = np.array([31, 63, 31])
    stored = np.rint(srgb.encode(ends) / 255 * steps)
    first, second = enlarged(srgb.to_linear(stored / steps))
    along = layers.panel[1, 0] / 3
    np.testing.assert_allclose(diffused_backlight(layers), enlarged(ends), atol=1e-6)
    decoded = (1 - along) * first + along * second
    np.testing.assert_allclose(lumastack.simulate(layers), decoded, atol=2e-5)
    assert layers.report["stored_bandwidth"] == pytest.approx(1 / 6)


def test_four_colours_on_a_line_are_recovered(blocks, rng):
    first, second = enlarged(rng.uniform(0.05, 0.95, (2, 24, 50, 3)))
    along = (np.indices((96, 200)).sum(axis=0) % 4 / 3)[..., None]
    picture = ((1 - along) * first + along * second).astype(np.float32)
    layers = lumastack.render(picture, blocks, "block-compressed", endpoints="led")
    np.testing.assert_allclose(lumastack.simulate(layers), picture, atol=1e-3)


def test_the_indices_allow_for_leakage(blocks, rng):
    leaky = blocks.model_copy(update={"panel": blocks.panel.model_copy(update={"leakage": 0.2})})
    picture = rng.uniform(0.2, 0.8, (96, 200, 1)).repeat(3, axis=2).astype(np.float32)
    layers = lumastack.render(picture, leaky, "block-compressed", endpoints="led")
    first, second = diffused_backlight(layers)
    choices = [(1.2 - opening) * first + opening * second for opening in np.linspace(0.2, 1, 4)]
    least = np.abs(choices - picture).min(axis=0)
    np.testing.assert_allclose(np.abs(lumastack.simulate(layers) - picture), least, atol=1e-3)


def test_it_is_as_good_as_a_texture_compressor(blocks, photo):
    texture = io.BytesIO()
    Image.fromarray(photo).save(texture, "DDS", pixel_format="DXT1")
    error = np.asarray(Image.open(texture).convert("RGB")) / 255 - photo / 255
    figures = lumastack.measure(photo, lumastack.render(photo, blocks, "block-compressed"))
    assert figures["psnr_db"] > -10 * np.log10(np.mean(error**2))


def test_diffused_leds_are_refused(display, photo):
    with pytest.raises(lumastack.InputError, match="block spread"):
        lumastack.render(photo, display, "block-compressed")
