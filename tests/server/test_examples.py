"""The programs in examples/, run as their docstrings say."""

import ast
import json
import os
import subprocess
import sys
import tomllib
from importlib.metadata import EntryPoint
from pathlib import Path

import numpy as np
import pytest
from tests.server import rig

import lumastack
from lumastack_solvers.methods.plugins import outside_methods

pytestmark = pytest.mark.slow

EXAMPLES = Path(__file__).parents[2] / "examples"


def python(*arguments, **variables):
    command, environment = [sys.executable, *map(str, arguments)], os.environ | variables
    done = subprocess.run(
        command, capture_output=True, text=True, timeout=rig.PATIENCE, env=environment
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


def test_a_job_over_http(server, tmp_path):
    picture = rig.write_still(tmp_path / "still.png")
    shapes, quality = python(EXAMPLES / "job.py", picture, json.dumps(rig.PROFILE), server.url)
    assert shapes == "panel (2, 1, 24, 32, 1) LEDs (2, 12, 3)"
    assert float(quality.split()[-1]) < 2


def test_a_live_stream(server):
    lines = python(EXAMPLES / "stream.py", json.dumps(rig.PROFILE), server.url)
    assert lines[-1].startswith("frame 29: ")
    assert float(lines[-1].split()[-1]) > 20


def test_layers_optimised_with_jax_grad_are_played_by_the_agent(tmp_path):
    assert len((EXAMPLES / "optimise.py").read_text().splitlines()) < 40
    picture, profile = rig.write_still(tmp_path / "still.png"), tmp_path / "small.json"
    profile.write_text(json.dumps(rig.PROFILE))
    solved, played = tmp_path / "solved.npz", tmp_path / "played.npz"
    (scores,) = python(EXAMPLES / "optimise.py", picture, solved, profile)
    assert ast.literal_eval(scores)["delta_e"] < 2
    python(
        "-m", "lumastack", "agent", "--play", solved, "--virtual", "--frames", 1, "--record", played
    )
    with lumastack.LayersFile(solved) as written, lumastack.LayersFile(played) as recorded:
        np.testing.assert_array_equal(recorded[0].panel, written[0].panel)
        np.testing.assert_array_equal(recorded[0].backlight, written[0].backlight)


def test_a_method_registered_from_outside(tmp_path):
    plugin = EXAMPLES / "plugin"
    assert len((plugin / "global_dimming.py").read_text().splitlines()) < 60
    # The metadata that installing it would leave.
    groups = tomllib.loads((plugin / "pyproject.toml").read_text())["project"]["entry-points"]
    ((group, entries),) = groups.items()
    (installed := tmp_path / "global_dimming-0.1.0.dist-info").mkdir()
    (installed / "METADATA").write_text("Name: global-dimming\nVersion: 0.1.0\n")
    lines = [f"[{group}]", *(f"{name} = {place}" for name, place in entries.items())]
    (installed / "entry_points.txt").write_text("\n".join(lines))

    panel, backlight = rig.PROFILE["panel"], rig.PROFILE["backlight"]
    white = {"panel": panel | {"filters": "rgb"}, "backlight": backlight | {"leds": "white"}}
    picture, output = rig.write_still(tmp_path / "still.png"), tmp_path / "out.npz"
    command = "-m", "lumastack", "render", picture, "-o", output, "-m", "global-dimming", "-d"
    path = os.pathsep.join([str(plugin), str(tmp_path), os.environ.get("PYTHONPATH", "")])
    python(*command, json.dumps(rig.PROFILE | white), PYTHONPATH=path)
    with lumastack.LayersFile(output) as stored:
        brightest = lumastack.Frame(rig.picture()).linear().max()
        assert (stored[0].backlight == np.ceil(255 * brightest)).all()
        assert lumastack.measure(picture, stored[0])["psnr_db"] > 50


@pytest.mark.parametrize(
    ("place", "cause"),
    [
        ("no_such_module:Thing", "No module named"),
        ("pathlib:Path", "no subclass"),
        ("lumastack.plugin:Method", "lacks name, summary, citation, needs, drives, solve"),
        ("lumastack_solvers.methods.cascaded.solver:Cascaded", "already a method named cascaded"),
    ],
)
def test_a_broken_plugin_is_reported_and_left_out(caplog, place, cause):
    good = EntryPoint("good", "lumastack_solvers.methods.local_dimming.solver:Dimming", "any")
    assert list(outside_methods({"cascaded"}, [EntryPoint("bad", place, "any"), good])) == [
        "dimming"
    ]
    assert cause in caplog.text
