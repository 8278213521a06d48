import numpy as np
import pytest
import pyvips

import lumastack
from lumastack.cli.app import run
from lumastack_formats.colour import srgb
from lumastack_formats.layers import Layers, Recipe, code_dtype


def stored(path, fields=1, **panel):
    profile = lumastack.load_display("cascaded-512p").model_dump()
    profile["panel"] |= {"width": 7, "height": 5, **panel}
    profile["backlight"] |= {"columns": 2, "bits": 12}
    display, rng = lumastack.load_display(profile), np.random.default_rng(1)
    shape = fields, display.panel.layers, 5, 7, display.panel.channels
    codes = rng.integers(
        display.panel.max_code + 1, size=shape, dtype=code_dtype(display.panel.bits)
    )
    layers = Layers(
        codes, np.full((fields, 2, 1), 4095, np.uint16), Recipe(display=display, method="any")
    )
    lumastack.write_layers(path, [layers, layers])
    return layers


def read(path):
    return np.atleast_3d(pyvips.Image.new_from_file(path).numpy())


@pytest.mark.parametrize(
    "panel",
    [{}, {"bits": 10}, {"filters": "none", "bits": 16}, {"filters": "green-magenta", "layers": 1}],
)
def test_codes_come_back_exactly(tmp_path, panel):
    layers, out = stored(tmp_path / "in.npz", 2, **panel), tmp_path / "out"
    assert run(["export", str(tmp_path / "in.npz"), "-o", str(out)]) == 0
    for layer, codes in enumerate(layers.panel[1]):
        found = read(out / f"frame000001-field1-layer{layer}.png")
        np.testing.assert_array_equal(found[..., : codes.shape[2]], codes)
    assert (out / "frame000000-field0-leds.csv").read_text() == "4095\n4095\n"


def test_raw_led_codes_are_little_endian(tmp_path):
    stored(tmp_path / "in.npz")
    run(
        ["export", str(tmp_path / "in.npz"), "-o", str(tmp_path / "out"), "--leds=raw", "--frame=1"]
    )
    assert (tmp_path / "out/frame000001-field0-leds.raw").read_bytes() == b"\xff\x0f" * 2
    assert len(list((tmp_path / "out").iterdir())) == 3


def test_films_laid_on_each_other_show_the_picture(tmp_path):
    layers, out = stored(tmp_path / "in.npz", layers=3), tmp_path / "out"
    assert run(["export", str(tmp_path / "in.npz"), "-o", str(out), "--film", "--dpi=254"]) == 0
    films = [out / f"frame000000-film{layer}.png" for layer in range(3)]
    light = np.prod([srgb.decode(read(film)) for film in films], axis=0)
    np.testing.assert_allclose(light[12:-12, 12:-12], lumastack.simulate(layers), atol=0.01)
    assert pyvips.Image.new_from_file(films[0]).xres == pytest.approx(10)


def test_nothing_is_overwritten_and_films_have_one_field(tmp_path, capsys):
    stored(tmp_path / "in.npz", fields=2)
    assert run(["export", str(tmp_path / "in.npz"), "-o", str(tmp_path)]) == 1
    assert "new or empty folder" in capsys.readouterr().err
    assert run(["export", str(tmp_path / "in.npz"), "-o", str(tmp_path / "out"), "--film"]) == 1
    assert "fields=1" in capsys.readouterr().err
