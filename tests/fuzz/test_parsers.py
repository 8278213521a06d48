"""A bounded run of atheris on each parser finds no exception but `InputError`, and no hang."""

import os
import re
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest


@pytest.mark.slow
@pytest.mark.parametrize(("target", "seconds"), [("tables", 25), ("radiance", 8), ("messages", 12)])
def test_a_parser_raises_only_input_errors(tmp_path, target, seconds):
    if not find_spec("atheris"):
        report = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        report("atheris is not installed: it has wheels only for Linux on x86-64, to Python 3.14")
    flags = ["-seed=1", f"-max_total_time={seconds}", "-timeout=10", "-max_len=2048"]
    # A child's peak memory counts its parent's, so only each allocation is bounded.
    flags += ["-rss_limit_mb=0", "-malloc_limit_mb=2048"]
    run = subprocess.run(
        [sys.executable, "-m", "tests.fuzz.targets", target, tmp_path, *flags],
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
        errors="replace",
        timeout=seconds + 180,
    )
    assert run.returncode == 0, run.stdout[-3000:] + run.stderr[-3000:]
    assert int(re.search(r"Done (\d+) runs", run.stderr)[1]) > 100
