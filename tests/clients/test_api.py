import subprocess
import sys

import numpy as np
import pytest
from tests.server import rig

import lumastack

FAST = {"quality": "realtime"}


def test_every_public_name_resolves_and_no_other():
    assert all(getattr(lumastack, name).__name__.endswith(name) for name in lumastack.__all__)
    assert not hasattr(lumastack, "renderer")


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("import lumastack.cli.app as a; a.run(['--help'])", {"jax", "numpy", "pydantic"}),
        ("from lumastack import Client, LayersFile, load_display, open_media", {"jax", "fastapi"}),
    ],
)
def test_light_uses_import_nothing_heavy(code, unwanted):
    command = [sys.executable, "-c", f"import sys; {code}; print(*sys.modules)"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert not unwanted & set(printed.splitlines()[-1].split())


def test_a_path_an_array_and_a_frame_give_the_same_layers(tmp_path):
    images = rig.write_still(tmp_path / "a.png"), rig.picture(), lumastack.Frame(rig.picture())
    first, *others = (lumastack.render(image, rig.PROFILE, **FAST) for image in images)
    assert first.panel.shape == (2, 1, 24, 32, 1)
    for other in others:
        np.testing.assert_array_equal(other.panel, first.panel)
        np.testing.assert_array_equal(other.backlight, first.backlight)


def test_stored_layers_show_the_picture_and_are_scored_as_it_was_fitted(tmp_path):
    wide = np.pad(rig.picture(), ((0, 0), (20, 20), (0, 0)))
    lumastack.write_layers(
        tmp_path / "a.npz", lumastack.render(wide, rig.DISPLAY, fit="cover", **FAST)
    )
    with lumastack.LayersFile(tmp_path / "a.npz") as stored:
        (layers,) = stored
    assert (
        np.abs(lumastack.simulate(layers) - lumastack.Frame(rig.picture()).linear()).mean() < 0.03
    )
    assert lumastack.measure(wide, layers) == lumastack.measure(rig.picture(), layers)


def test_video_is_lazy_and_defaults_to_realtime():
    pictures = (rig.picture(index) for index in range(10))
    video = lumastack.render_video(pictures, rig.DISPLAY)
    first, second = next(video), next(video)
    assert len(list(pictures)) == 8
    assert (first.time, second.time, first.recipe.options["quality"]) == (0, 2 / 120, "realtime")


def test_a_video_file_keeps_its_times(tmp_path):
    video = lumastack.render_video(rig.write_clip(tmp_path / "a.mp4", 3), rig.DISPLAY)
    assert [layers.time for layers in video] == [0, 0.04, 0.08]


@pytest.mark.parametrize("function", ["render", "render_video"])
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"display": "nothing"}, "unknown display"),
        ({"method": "nothing"}, "unknown method"),
        ({"qualty": "best"}, "did you mean 'quality'"),
    ],
)
def test_a_bad_request_is_refused_at_the_call(function, arguments, message):
    with pytest.raises(lumastack.InputError, match=message):
        getattr(lumastack, function)(rig.picture(), **{"display": rig.DISPLAY, **arguments})
