import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest

import lumastack
from lumastack.cli.destinations import layers_paths
from lumastack_formats.colour import srgb
from lumastack_formats.media import read_picture

RENDER = "render -d tiny.json --set quality=realtime"


def test_render_then_simulate_a_picture(cli):
    result = cli(f"{RENDER} still.png --set brightness=0.5 -o out.npz --json").json()
    with lumastack.LayersFile("out.npz") as stored:
        (layers,) = stored
    assert layers.recipe.options["brightness"] == 0.5
    assert result["metrics"] == pytest.approx(lumastack.measure("still.png", layers))
    assert cli("simulate out.npz -o seen.png").out.startswith("seen.png: frame 0 of 1 frame\n")
    expected = srgb.encode(lumastack.simulate(layers))
    np.testing.assert_array_equal(read_picture("seen.png").pixels, expected)


def test_render_then_simulate_a_video(cli):
    result = cli("render clip.mp4 -d tiny.json")
    assert result.out.startswith("clip.npz: 6 frames by mixed-primary on ")
    assert result.err == ""
    assert cli("simulate clip.npz -o seen.mp4 --json").json()["frames"] == 6
    with lumastack.open_media("seen.mp4") as media:
        assert [frame.time for frame in media] == pytest.approx(np.arange(6) / 25)
    assert "its last is 5" in cli("simulate clip.npz -o seen.png --frame 6").err


def test_render_says_when_its_figures_are_of_a_sample(cli, monkeypatch):
    assert "scored" not in cli("render clip.mp4 -d tiny.json").out
    monkeypatch.setattr("lumastack.files.passing_sample", lambda *_: (4, 0))
    assert cli("render clip.mp4 -d tiny.json").out.endswith(" (2 frames scored)\n")


def test_a_bad_input_does_not_stop_the_rest(cli):
    Path("notes.png").write_text("no picture")
    result = cli(f"{RENDER} notes.png still.png absent.png -o results --json")
    assert result.status == 1
    assert ["error" in json.loads(line) for line in result.out.splitlines()] == [True, False, True]
    assert len(result.err.splitlines()) == 2
    assert [path.name for path in Path("results").iterdir()] == ["still.npz"]


def test_results_never_share_a_name():
    sources = [Path(name) for name in ("a.png", "x/A.jpg", "a-2.png", "a.mp4")]
    names = [path.name for path in layers_paths(sources, Path("out"))]
    assert names == ["a.npz", "A-3.npz", "a-2.npz", "a-4.npz"]


@pytest.mark.parametrize(
    "line",
    [
        f"{RENDER} picture.npz",
        f"{RENDER} still.png -o link.npz",
        "simulate still.png -o ./still.png",
        "demo still.png -o still.png",
    ],
)
def test_an_input_is_never_overwritten(cli, line):
    shutil.copy("still.png", "picture.npz")
    os.link("still.png", "link.npz")
    result = cli(line)
    assert (result.status, "would be overwritten" in result.err) == (1, True)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("render still.png", "--display"),
        ("render still.png -d dimming221", "did you mean 'dimming-221'"),
        (f"{RENDER} still.png -m magic", "unknown method 'magic'"),
        (f"{RENDER} still.png clip.mp4 --set fitt=cover", "did you mean 'fit'"),
        (f"{RENDER} still.png --set brightness=NaN", "brightness"),
        (f"{RENDER} still.png --set fit", "KEY=VALUE"),
        (f"{RENDER} still.png --set method=x", "not an option"),
        (f"{RENDER} still.png clip.mp4 -o one.npz", "give -o a folder"),
        (f"{RENDER} still.png -o seen.png", "a .npz file"),
        (f"{RENDER} still.png -o tiny.json/out.npz", "cannot write"),
        (f"{RENDER} tiny.json", "not a picture or a video"),
        (f"{RENDER} [/red]x.png", "[/red]x.png"),
        ("simulate still.png -o seen.png", "not a whole layers file"),
        ("simulate out.npz -o seen.gif", ".mp4"),
        ("demo tiny.json", "not a picture or a video"),
        ("serve --port 70000", "port"),
        ("jobs show", "needs an ID"),
        ("methods magic", "unknown method"),
        ("rendre", "render"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(cli, line, message):
    before = set(Path().iterdir())
    result = cli(line)
    (complaint,) = result.err.splitlines()
    assert message in complaint
    assert (result.status != 0, result.out, set(Path().iterdir())) == (True, "", before)


def test_a_name_is_shown_as_text_even_in_the_progress_bar(cli, monkeypatch):
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("TERM", "xterm")
    shutil.copy("clip.mp4", "[red]\x07.mp4")
    result = cli(RENDER, "[red]\x07.mp4")
    assert result.out.startswith(r"[red]\x07.npz: 6 frames")
    assert r"[red]\x07.mp4" in result.err
    assert "6/6 frames" in result.err


def test_settings_come_from_variables(cli, monkeypatch):
    monkeypatch.setenv("LUMASTACK_DISPLAY", "tiny.json")
    monkeypatch.setenv("LUMASTACK_METHOD", "magic")
    assert "unknown method 'magic'" in cli("render still.png").err


def test_a_cache_that_others_can_write_to_is_not_used(cli, monkeypatch):
    Path("open").mkdir()
    Path("open").chmod(0o777)
    monkeypatch.setenv("LUMASTACK_CACHE_DIR", "open")
    result = cli(f"{RENDER} still.png")
    assert (result.status, "private folder" in result.err) == (0, True)


def test_a_printed_display_is_a_profile(cli):
    assert "dimming-221" in cli("displays").out
    assert "dimming-221" in [each["name"] for each in cli("displays --json").json()]
    Path("copy.json").write_text(cli("displays dimming-221").out)
    assert lumastack.load_display("copy.json") == lumastack.load_display("dimming-221")


def test_methods_are_listed_with_their_options(cli):
    assert "fit=contain" in cli("methods mixed-primary").out
    assert "mixed-primary-als" in [each["name"] for each in cli("methods --json").json()]
