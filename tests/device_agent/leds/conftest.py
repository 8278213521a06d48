import os
import subprocess
import time
import tty
from pathlib import Path

import pytest
from tests.programs import need

from lumastack_formats.display.loading import parse_display

FIRMWARE = Path(__file__).parents[3] / "device_agent" / "firmware"
PATIENCE_S = 60


@pytest.fixture
def grid():
    def make(columns, rows, bits=4, leds="rgb"):
        backlight = {"columns": columns, "rows": rows, "leds": leds, "bits": bits}
        return parse_display(
            {
                "name": "grid",
                "field_rate_hz": 120,
                "panel": {"width": 128, "height": 128, "filters": "none"},
                "backlight": {**backlight, "spread": {"kind": "uniform"}},
            }
        )

    return make


@pytest.fixture
def eventually():
    """Repeat an attempt until it gives something."""

    def repeat(attempt):
        deadline = time.monotonic() + PATIENCE_S
        while not (result := attempt()):
            assert time.monotonic() < deadline
            time.sleep(0.002)
        return result

    return repeat


class Socket:
    """A pty under a name that outlives it, as a USB board has. A program can be its board."""

    def __init__(self, path):
        self.path, self.port = path, str(path)
        self.process = self.master = None

    def plug(self, *command):
        self.master, self._slave = os.openpty()
        tty.setraw(self._slave)
        self.path.symlink_to(os.ttyname(self._slave))
        self._log = self.path.with_name(f"log-{self.path.name}")
        if command:
            with self._log.open("w") as log:
                self.process = subprocess.Popen(
                    list(map(str, command)), stdin=self.master, stdout=self.master, stderr=log
                )
        return self

    def lines(self):
        return self._log.read_text().split("\n")[:-1]

    def unplug(self):
        if self.process:
            self.process.kill()
            self.process.wait()
        if self.master is not None:
            self.path.unlink()
            os.close(self.master)
            os.close(self._slave)
        self.process = self.master = None


@pytest.fixture
def sockets(tmp_path):
    both = [Socket(tmp_path / f"tty{index}") for index in range(2)]
    yield both
    for each in both:
        each.unplug()


@pytest.fixture(scope="session")
def build(tmp_path_factory):
    """Make a target of the firmware, given the programs and files that it needs."""
    folder = tmp_path_factory.mktemp("firmware")

    def make(target, *needs):
        for name in ("make", "cc", *needs):
            need(name)
        subprocess.run(["make", "-s", "-C", FIRMWARE, f"BUILD={folder}", target], check=True)
        return folder

    return make
