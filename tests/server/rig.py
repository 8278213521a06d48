"""A real server process on loopback, and small things to send it."""

import json
import os
import signal
import ssl
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import httpx
import numpy as np
import psutil
from websockets.sync.client import connect

from lumastack_formats.colour import srgb
from lumastack_formats.display.loading import parse_display
from lumastack_formats.media import write_picture, writing_video

PROFILE = {
    "name": "tiny",
    "field_rate_hz": 120,
    "panel": {"width": 32, "height": 24, "filters": "none"},
    "backlight": {
        "columns": 4,
        "rows": 3,
        "leds": "rgb",
        "spread": {"kind": "gaussian", "sigma_px": 6},
    },
}
DISPLAY = parse_display(PROFILE)
PATIENCE = 120
"""Seconds after which a wait counts as a hang."""


def picture(index=0):
    y, x = np.mgrid[:24, :32]
    return np.stack([x * 6 + 20, y * 8 + 20, 0 * x + 40 + 9 * index % 200], -1).astype(np.uint8)


def write_still(path):
    write_picture(path, srgb.decode(picture()))
    return path


def write_clip(path, frames):
    with writing_video(path, 25) as video:
        for index in range(frames):
            video.add(srgb.decode(picture(index)), index / 25)
    return path


def eventually(condition):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.02)
    return value


def resume(pid):
    with suppress(ProcessLookupError):
        os.kill(pid, signal.SIGCONT)


class Server:
    def __init__(self, process, url, data_dir, ca_file=None):
        self.process, self.url, self.data_dir = process, url, data_dir
        self.tls = ca_file and ssl.create_default_context(cafile=ca_file)
        self.http = httpx.Client(
            base_url=url, timeout=PATIENCE, trust_env=False, verify=self.tls or True
        )

    def post(self, content, *, name="picture.png", headers=None, **form):
        form = {"display": json.dumps(PROFILE), "options": '{"quality": "realtime"}', **form}
        files = {"file": (name, content)}
        return self.http.post("/v1/jobs", data=form, files=files, headers=headers)

    def finished(self, id):
        return eventually(lambda: (job := self.job(id))["finished_at"] and job)

    def job(self, id):
        return self.http.get(f"/v1/jobs/{id}").json()

    def socket(self, name, role, **arguments):
        url = f"ws{self.url.removeprefix('http')}/v1/streams/{name}/{role}"
        return connect(url, proxy=None, ssl=self.tls, **arguments)

    def stream(self, name):
        return next((s for s in self.http.get("/v1/streams").json() if s["name"] == name), None)

    def worker_pid(self):
        eventually(lambda: self.http.get("/readyz").is_success)
        (pid,) = eventually(self.children)
        return pid

    def children(self, module="jobs"):
        """The ids of the server's living processes that run `lumastack_server.MODULE`."""
        found = []
        for child in psutil.Process(self.process.pid).children():
            with suppress(psutil.Error):
                if f"lumastack_server.{module}" in " ".join(child.cmdline()):
                    found.append(child.pid)
        return found


@contextmanager
def running_server(data_dir, token="", prelude="", ca_file=None, **settings):
    """`prelude` is Python that runs in the server's process first. `ca_file` is for the client."""
    environment = {
        "LUMASTACK_LOG_LEVEL": "warning",
        **os.environ,
        "LUMASTACK_PORT": "0",
        "LUMASTACK_DATA_DIR": str(data_dir),
        "LUMASTACK_TOKEN": token,
        **{f"LUMASTACK_{name.upper()}": str(value) for name, value in settings.items()},
    }
    log = data_dir.with_suffix(".log")
    command = [
        sys.executable,
        "-c",
        f"{prelude}\nfrom lumastack.cli import main; main()",
        "serve",
        "--json",
    ]
    with (
        log.open("w") as errors,
        subprocess.Popen(
            command, env=environment, stdout=subprocess.PIPE, stderr=errors, text=True
        ) as process,
    ):
        try:
            announcement = process.stdout.readline()
            assert announcement, log.read_text()
            server = Server(process, json.loads(announcement)["url"], data_dir, ca_file)
            with server.http:
                yield server
        finally:
            process.terminate()
            try:
                process.wait(PATIENCE)
            finally:
                process.kill()
    # Dask reports a lost scheduler with a traceback of its own, if it was sending at the time.
    ours = [line for line in log.read_text().splitlines() if '"logger": "distributed' not in line]
    assert "Traceback" not in "".join(ours), log.read_text()
