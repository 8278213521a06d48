"""ColorVideoVDP's scores, against its own `predict` on whole arrays."""

import csv
import json
import subprocess
import sys
import weakref
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from tests.server import rig

import lumastack
from lumastack.cli.app import run
from lumastack_formats.colour import srgb
from lumastack_solvers.methods.registry import METHODS
from lumastack_solvers.metrics.jod import missing_extra
from lumastack_solvers.model.viewing import simulate_fields

PLAIN = "rgb-sequential"
PICTURE = rig.picture()
LIGHT = srgb.decode(PICTURE)


@pytest.fixture
def predict():
    """The package's score of (frames, height, width, 3) linear sRGB."""
    if problem := missing_extra():
        pytest.skip(f"the extra vdp is not installed: {problem}")
    import pycvvdp
    import torch

    def score(shown, wanted, rate=0, nits=200, ppd=67):
        model = pycvvdp.cvvdp(
            display_photometry=pycvvdp.vvdp_display_photo_eotf(10_000, 1e9, "BT.709-linear"),
            display_geometry=pycvvdp.vvdp_display_geometry((32, 24), ppd=ppd),
            device=torch.device("cpu"),
            temp_padding="symmetric",
            quiet=True,
        )
        test, reference = (nits * np.array(light, np.float32) for light in (shown, wanted))
        return pytest.approx(float(model.predict(test, reference, "FHWC", rate)[0]), abs=1e-3)

    return score


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("tiny.json").write_text(json.dumps(rig.PROFILE))
    rig.write_still(Path("still.png"))
    rig.write_clip(Path("clip.mp4"), 12)


def spoilt(layers, share=0.7):
    """With the left half of the picture darker."""
    panel = layers.panel.copy()
    panel[:, :, :, :16] = share * panel[:, :, :, :16]
    return replace(layers, panel=panel)


def flickering(count, rate):
    """Frames, and layers whose error changes at every frame."""
    frames = [lumastack.Frame(rig.picture(n), time=round(n / rate, 3)) for n in range(count)]
    solved = lumastack.render_video(frames, rig.DISPLAY, PLAIN)
    return frames, [spoilt(layers, 1 - 0.04 * (n**2 % 7)) for n, layers in enumerate(solved)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("white_nits", "brightness", "nits", "ppd"),
    [(None, 1, 200, 67), (None, 0.25, 50, 20), (4000, 0.5, 2000, 40)],
)
def test_a_still_is_judged_at_the_luminance_that_is_shown(
    predict, white_nits, brightness, nits, ppd
):
    display = rig.DISPLAY.model_copy(update={"white_nits": white_nits})
    layers = spoilt(lumastack.render(PICTURE, display, PLAIN, brightness=brightness))
    seen = lumastack.simulate(layers)
    jod = lumastack.measure(PICTURE, layers, pixels_per_degree=ppd, jod=True)["jod"]
    assert jod == predict([seen], [LIGHT], nits=nits, ppd=ppd)
    assert jod != predict([seen], [LIGHT], nits=nits / 2, ppd=ppd)
    target = lumastack.Frame(LIGHT, white_nits=nits)
    of_light = lumastack.measure(target, seen, pixels_per_degree=ppd, jod=True)
    assert of_light["jod"] == pytest.approx(jod, abs=1e-4)


@pytest.mark.slow
def test_a_colour_that_is_clipped_to_srgb_is_seen(predict):
    green = lumastack.Frame(LIGHT * [0, 1, 0], srgb.NAMED_PRIMARIES["bt2020"])
    assert lumastack.measure(green, green, jod=True)["jod"] == pytest.approx(10)
    assert lumastack.measure(green, green.linear().clip(0), jod=True)["jod"] < 9.9


@pytest.mark.slow
@pytest.mark.parametrize(("count", "rate"), [(2, 25), (5, 25), (9, 25), (20, 24), (40, 60), (4, 2)])
def test_a_clip_has_the_video_score_at_its_rate(predict, count, rate):
    frames, layers = flickering(count, rate)
    seen, wanted = list(map(lumastack.simulate, layers)), [frame.linear() for frame in frames]
    jod = lumastack.measure(iter(frames), iter(layers), jod=True)["jod"]
    assert jod == predict(seen, wanted, rate)
    assert jod != predict(seen, wanted, 2 * rate)


@pytest.mark.slow
def test_one_frame_is_a_still_and_untimed_frames_come_at_the_displays_rate(predict):
    frames, layers = flickering(14, 25)
    still = lumastack.measure(frames[1], layers[1], jod=True)
    assert lumastack.measure(frames[1:2], layers[1:2], jod=True) == still
    seen, wanted = list(map(lumastack.simulate, layers)), [frame.linear() for frame in frames]
    untimed = [replace(each, time=0) for each in layers]
    assert lumastack.measure(frames, untimed, jod=True)["jod"] == predict(seen, wanted, 40)


@pytest.mark.slow
def test_a_long_clip_holds_a_quarter_of_a_second(predict, monkeypatch):
    from lumastack_solvers.metrics.vdp import Observer

    made, held, opponent = [], [], Observer.opponent

    def watched(*arguments):
        made.append(weakref.ref(frame := opponent(*arguments)))
        held.append(sum(each() is not None for each in made))
        return frame

    monkeypatch.setattr(Observer, "opponent", watched)
    lumastack.measure(*flickering(50, 25), jod=True)
    assert (len(held), max(held)) == (50, 9)


@pytest.mark.slow
def test_fields_in_turn_are_a_video_at_the_field_rate(predict):
    three = lumastack.render(PICTURE, rig.DISPLAY, PLAIN)
    two = replace(three, panel=three.panel[:2], backlight=three.backlight[:2])
    figures = lumastack.measure(PICTURE, two, jod_in_turn=True)
    shown = 2 * np.tile(simulate_fields(two), (16, 1, 1, 1))
    assert figures["jod_in_turn"] == predict(shown, [LIGHT] * 32, 120)
    assert "jod" not in figures
    figures = lumastack.measure(PICTURE, three, jod=True, jod_in_turn=True)
    assert figures["jod_in_turn"] < figures["jod"] - 0.1
    one = replace(three, panel=three.panel[:1], backlight=three.backlight[:1])
    assert "jod_in_turn" not in lumastack.measure(PICTURE, one, jod_in_turn=True)


@pytest.mark.slow
def test_the_limits_are_named_and_black_is_no_trouble(predict, caplog):
    black = np.zeros((4, 5, 3))
    assert lumastack.measure(black, black - 1, jod=True)["jod"] == pytest.approx(10)
    assert lumastack.measure(black + 0.2, black + np.eye(4, 5)[..., None], jod=True)["jod"] < 9.9
    assert not caplog.records
    with pytest.raises(lumastack.InputError, match="at least 4 pixels each way, not 5 x 3"):
        lumastack.measure(black[:3], black[:3], jod=True)
    with pytest.raises(lumastack.InputError, match="needs Layers"):
        lumastack.measure(black, black, jod_in_turn=True)
    with pytest.raises(lumastack.InputError, match="this has 1000"):
        lumastack.measure(*flickering(3, 1000), jod=True)


@pytest.mark.slow
def test_compare_and_sweep_give_the_scores_of_measure(predict, folder, capsys):
    line = f"-d tiny.json -m {PLAIN} --ppd 30"
    assert run(f"compare still.png clip.mp4 {line} --jod --jod-in-turn".split()) == 0
    assert "JOD in turn" in capsys.readouterr().out
    asked = {"pixels_per_degree": 30, "jod": True, "jod_in_turn": True}
    still = lumastack.measure(
        "still.png", lumastack.render("still.png", "tiny.json", PLAIN), **asked
    )
    clip = lumastack.measure(
        "clip.mp4", lumastack.render_video("clip.mp4", "tiny.json", PLAIN), **asked
    )
    rows = csv.DictReader(Path("comparison.csv").read_text().splitlines())
    for row, figures in zip(rows, (still, clip), strict=True):
        # `compare` converts a clip on the device, and `measure` on the host.
        assert {name: float(row[name]) for name in figures} == pytest.approx(figures, rel=1e-4)
        assert f"{figures['jod']:.3f}" in Path("comparison.html").read_text(encoding="utf-8")

    assert run(f"sweep still.png {line} --vary leds=12 --target jod>1 --json".split()) == 0
    (row,) = json.loads(capsys.readouterr().out)["rows"]
    assert (row["jod"], row["meets"]) == (pytest.approx(still["jod"]), True)


@pytest.mark.slow
def test_pytorch_is_imported_only_for_jod_and_says_nothing(predict, folder):
    program = (
        "import sys, lumastack\n"
        f"lumastack.compare('clip.mp4', 'tiny.json', {PLAIN!r})\n"
        "assert 'torch' not in sys.modules\n"
        "lumastack.measure('still.png', lumastack.Frame([[[0, 0, 0]] * 32] * 24), jod=True)"
    )
    ran = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (ran.returncode, ran.stdout, ran.stderr) == (0, "", "")


@pytest.mark.parametrize(
    "command", ["compare --jod", "compare --jod-in-turn", "sweep --vary leds=12 --figure jod"]
)
def test_without_the_extra_one_line_says_how_to_get_it(command, folder, monkeypatch, capsys):
    monkeypatch.delitem(sys.modules, "lumastack_solvers.metrics.vdp", raising=False)
    monkeypatch.setitem(sys.modules, "pycvvdp", None)
    monkeypatch.setattr(METHODS[PLAIN], "solve", lambda *_: pytest.fail("it solved"))
    assert run(f"{command} still.png -d tiny.json -m {PLAIN}".split()) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert 'pip install ".[vdp]"' in line
    with pytest.raises(lumastack.InputError, match="make setup-vdp"):
        lumastack.measure(PICTURE, PICTURE, jod=True)
