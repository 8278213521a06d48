"""System packages that some tests need."""

import os
import shutil
from pathlib import Path

import pytest


def need(name):
    """The path of a program or a file. Without it the test is skipped, but fails in CI."""
    path = name if Path(name).is_absolute() and Path(name).exists() else shutil.which(name)
    if not path:
        report = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        report(f"{name} is not installed")
    return path
