"""The README's commands, run as they are written but for a small display and a free port."""

import json
import os
import re
import shlex
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from tests.programs import need
from tests.server import rig

import lumastack

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text()
PRESET, ADDRESS = "mixed-primary-960", "http://127.0.0.1:8000"


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```", README, re.DOTALL | re.MULTILINE)


def commands(*programs):
    lines = [
        shlex.split(line, comments=True) for text in blocks("sh") for line in text.splitlines()
    ]
    return [words for words in lines if words[0] in programs]


class Terminal:
    """Runs commands in a folder that holds the files which the README names."""

    def __init__(self, folder):
        self.folder = folder
        Image.fromarray(rig.picture()).save(folder / "photo.jpg", quality=98)
        rig.write_clip(folder / "clip.mp4", 5)
        self.changes = {PRESET: json.dumps(rig.PROFILE)}
        self.variables = {"LUMASTACK_PORT": "0", "no_proxy": "*"}

    @contextmanager
    def started(self, words):
        for old, new in self.changes.items():
            words = [word.replace(old, new) for word in words]
        if words[0] == "lumastack":
            words = [Path(sys.executable).with_name("lumastack"), *words[1:]]
        with subprocess.Popen(
            words,
            cwd=self.folder,
            env=os.environ | self.variables,
            stdout=subprocess.PIPE,
            text=True,
        ) as process:
            try:
                yield process
            finally:
                process.terminate()

    def run(self, words):
        with self.started(words) as process:
            output, _ = process.communicate(timeout=rig.PATIENCE)
        assert process.returncode == 0, words
        return output

    def error_of(self, name):
        with lumastack.LayersFile(self.folder / name) as stored:
            return lumastack.measure(self.folder / "photo.jpg", stored[0])["delta_e"]


@pytest.mark.slow
def test_every_command_runs(tmp_path):
    need("curl")
    serve, submit, fetch, stream, agent, render, simulate = commands("lumastack", "curl")
    terminal = Terminal(tmp_path)
    with terminal.started(serve) as server:
        url = re.search(r"http://127\.0\.0\.1:\d+", server.stdout.readline())[0]
        terminal.changes[ADDRESS] = terminal.variables["LUMASTACK_SERVER"] = url
        terminal.changes["/ID/"] = f"/{json.loads(terminal.run(submit))['id']}/"
        terminal.run(fetch)
        with terminal.started(stream):
            assert json.loads(terminal.run([*agent, "--json"]))["frames"] == 20
    assert terminal.error_of("job.npz") < 2

    del terminal.variables["LUMASTACK_SERVER"]
    terminal.run(render)
    terminal.run(simulate)
    seen = np.asarray(Image.open(tmp_path / "seen.png").convert("RGB"), float)
    assert np.abs(seen - rig.picture()).mean() < 5


def test_the_python_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(Terminal(tmp_path).folder)
    (program,) = blocks("python")
    exec(program.replace(f'"{PRESET}"', repr(rig.PROFILE)), {})
    assert capsys.readouterr().out.startswith("(2, 1, 24, 32, 1) (2, 12, 3) {")


def test_the_preset_that_the_tests_replace_is_of_the_same_kind():
    preset = lumastack.load_display(PRESET)
    assert (preset.panel.filters, preset.backlight.leds) == ("none", "rgb")


def test_make_knows_its_targets():
    """The demo has tests of its own, and these tests cannot run themselves."""
    need("make")
    planned = [
        subprocess.run([*words, "--dry-run"], cwd=ROOT, capture_output=True, text=True, check=True)
        for words in commands("make")
    ]
    demo, test = (plan.stdout for plan in planned)
    assert "lumastack demo" in demo
    assert "pytest" in test


def test_the_docs_section_has_a_dozen_entry_points_at_most():
    assert 0 < README[README.index("## Docs") :].count("](") <= 12
