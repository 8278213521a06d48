"""The tree stays easy to find one's way in, and its clients stay apart from the server."""

import subprocess
import sys
from collections import Counter
from importlib.util import find_spec
from pathlib import Path

import pytest
from tests.release.snapshot import PACKAGES
from tests.server import rig

MOST_MODULES = 20


@pytest.mark.parametrize("package", PACKAGES)
def test_no_folder_holds_too_many_modules(package):
    root = Path(find_spec(package).origin).parent
    counts = Counter(path.parent for path in root.rglob("*.py") if path.name != "__init__.py")
    assert counts
    assert {folder: count for folder, count in counts.items() if count > MOST_MODULES} == {}


def imported_by(program):
    """The top-level packages that a fresh interpreter holds after the program."""
    command = [sys.executable, "-c", f"{program}\nimport sys; print(*sys.modules)"]
    ran = subprocess.run(command, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    return {name.partition(".")[0] for name in ran.stdout.splitlines()[-1].split()}


SERVER = {"lumastack_server", "fastapi", "starlette", "uvicorn"}


def test_local_rendering_imports_nothing_of_the_server(tmp_path):
    still, profile = rig.write_still(tmp_path / "still.png"), tmp_path / "profile.json"
    profile.write_text(rig.DISPLAY.model_dump_json())
    arguments = ["render", str(still), "-d", str(profile), "-o", str(tmp_path / "layers.npz")]
    imported = imported_by(
        "import lumastack; from lumastack.cli.app import run\n"
        f"assert run({[*arguments, '--set', 'quality=realtime']}) == 0\n"
        f"lumastack.render({str(still)!r}, {str(profile)!r}, quality='realtime')"
    )
    assert "lumastack_solvers" in imported
    assert not imported & SERVER


def test_the_network_client_imports_nothing_of_the_server():
    imported = imported_by(
        "import importlib, pkgutil, lumastack.client as client\n"
        "for found in pkgutil.iter_modules(client.__path__, 'lumastack.client.'):\n"
        "    importlib.import_module(found.name)\n"
        "client.Client('http://127.0.0.1:1')"
    )
    assert "httpx" in imported
    assert not imported & {*SERVER, "lumastack_solvers", "jax"}
