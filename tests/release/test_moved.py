"""Old module paths work in every way that a program may use them."""

import inspect
import os
import pickle
import subprocess
import sys
import warnings
from importlib import import_module
from pathlib import Path
from unittest import mock

import pytest
from tests.release.released import MODULES

from lumastack_formats import moved
from lumastack_formats.image import fit as new_fit
from lumastack_formats.image.frame import Frame
from lumastack_formats.media.video import reader

REUSED = {old for old in moved.MOVED if moved.homes(old)[0].startswith(f"{old}.")}
"""Old modules whose names now belong to packages. They warn when an old name is read."""

quietly = pytest.mark.filterwarnings("ignore:lumastack.* has moved:DeprecationWarning")


def run(source):
    """Run a user's program, and return its variables and its warnings."""
    variables = {"__name__": "program"}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        exec(compile(source, "program.py", "exec"), variables)
    return variables, [each for each in caught if "has moved" in str(each.message)]


def blames_the_program(caught):
    return {(each.category, each.filename) for each in caught} == {
        (DeprecationWarning, "program.py")
    }


def python(*arguments, **options):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **options)


def has_moved(name):
    parts = name.split(".")
    prefixes = {".".join(parts[:end]) for end in range(1, len(parts) + 1)}
    return bool(prefixes & moved.MOVED.keys() - REUSED)


@pytest.mark.parametrize(
    "statement", ["import {name}", "from {package} import {module}", "from {name} import *"]
)
def test_every_released_path_imports_and_only_moved_ones_warn(statement, forget_old_modules):
    for name in MODULES:
        package, _, module = name.rpartition(".")
        if not package:
            continue
        forget_old_modules()
        _, caught = run(statement.format(name=name, package=package, module=module))
        if has_moved(name) or (name in REUSED and "*" in statement):
            assert blames_the_program(caught), name
            assert name.startswith(str(caught[0].message).split()[0]), name
        else:
            assert not caught, name


def test_the_table_lists_only_released_modules():
    assert moved.MOVED.keys() <= set(MODULES)
    assert len(MODULES) > 300


@pytest.mark.parametrize(
    "source",
    [
        "from lumastack_formats.frame import Frame",
        "from lumastack_formats.frame import *",
        "import lumastack_formats.frame as old; Frame = old.Frame",
        "import lumastack_formats; Frame = lumastack_formats.frame.Frame",
        "import importlib; Frame = importlib.import_module('lumastack_formats.frame').Frame",
    ],
)
def test_an_old_path_gives_the_same_object_and_names_the_new_path(source):
    variables, caught = run(source)
    assert variables["Frame"] is Frame
    assert blames_the_program(caught)
    assert "import from lumastack_formats.image.frame" in str(caught[0].message)


@pytest.mark.parametrize("names", ["target_light", "*"])
def test_a_package_that_took_an_old_name_forwards_what_the_module_held(names):
    variables, caught = run(f"from lumastack_solvers.colour import {names}")
    assert variables["target_light"] is import_module("lumastack.plugin").target_light
    assert blames_the_program(caught)


def test_its_own_modules_do_not_warn():
    assert run("from lumastack_solvers.colour import cielab")[1] == []


@quietly
def test_a_moved_package_does_not_load_its_modules_twice():
    old = import_module("lumastack_solvers.local_dimming.rules.cho")
    assert old.Cho is import_module("lumastack_solvers.methods.registry").METHODS[old.Cho.name]


@quietly
def test_what_never_existed_is_still_an_error():
    for name in ("lumastack_formats.absent", "lumastack_solvers.cascaded.absent"):
        with pytest.raises(ModuleNotFoundError):
            import_module(name)
    for name in ("lumastack_formats", "lumastack_formats.frame", "lumastack_formats.media.video"):
        assert not hasattr(import_module(name), "absent")


@quietly
def test_an_old_module_has_its_documentation_and_source():
    old = import_module("lumastack_formats.fit")
    assert (old.__doc__, inspect.getsource(old)) == (new_fit.__doc__, inspect.getsource(new_fit))


@quietly
def test_a_pickle_finds_its_class_by_the_old_path():
    assert pickle.loads(b"clumastack_formats.frame\nFrame\n.") is Frame


@quietly
@pytest.mark.parametrize(
    ("old", "home", "name"),
    [
        ("lumastack_formats.fit", new_fit, "fit_frame"),
        ("lumastack_formats.media.video", reader, "Video"),
    ],
)
def test_a_patch_reaches_the_new_place_and_is_undone(old, home, name):
    original = getattr(home, name)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(f"{old}.{name}", "patched")
        assert getattr(home, name) == "patched"
    assert getattr(home, name) is original
    with mock.patch(f"{old}.{name}", "patched"):
        with mock.patch(f"{old}.{name}", "inner"):
            assert getattr(home, name) == "inner"
        assert getattr(home, name) == "patched"
    assert getattr(home, name) is original
    with pytest.MonkeyPatch.context() as patch:
        patch.delattr(f"{old}.{name}")
        assert not hasattr(home, name)
    assert getattr(home, name) is original
    with mock.patch(f"{old}.added", "new", create=True):
        assert import_module(old).added == "new"
    assert not hasattr(import_module(old), "added")


def test_a_fresh_program_is_shown_the_warning_by_default():
    """It reads a module that it never imported, as the release's own imports allowed."""
    ran = python("-c", "import lumastack_agent.run\nlumastack_agent.player.Player")
    assert ran.returncode == 0, ran.stderr
    assert ran.stderr.startswith("<string>:2: DeprecationWarning: lumastack_agent.player has moved")


def test_an_old_path_runs_as_a_script():
    ran = python("-m", "lumastack_formats.srgb")
    assert (ran.returncode, ran.stdout) == (0, ""), ran.stderr


def test_the_released_plugin_still_renders(tmp_path):
    """`global_dimming.py` is the release's example, unchanged, and is found as if installed."""
    metadata = tmp_path / "global_dimming-0.1.0.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Name: global-dimming\nVersion: 0.1.0\n")
    (metadata / "entry_points.txt").write_text(
        "[lumastack.methods]\nglobal-dimming = global_dimming:GlobalDimming\n"
    )
    program = """
import lumastack, numpy
display = {
    "name": "tiny",
    "field_rate_hz": 60,
    "panel": {"width": 16, "height": 12, "filters": "rgb"},
    "backlight": {
        "columns": 2, "rows": 2, "leds": "white", "spread": {"kind": "gaussian", "sigma_px": 6}
    },
}
grey = numpy.full((12, 16, 3), 0.25, "float32")
layers = lumastack.render(grey, display, "global-dimming", floor=0.5)
assert (layers.backlight == 128).all(), layers.backlight
assert abs(lumastack.simulate(layers) - grey).max() < 0.01
"""
    folders = os.pathsep.join([str(tmp_path), str(Path(__file__).parent / "0.1.0")])
    ran = python("-c", program, env={**os.environ, "PYTHONPATH": folders})
    assert (ran.returncode, ran.stderr) == (0, "")
