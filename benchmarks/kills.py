"""Kill a busy server again and again, and compare every job with an undisturbed run's.

python benchmarks/kills.py [--kills 20] [--seed 0]

SIGKILL goes to the server alone or to its worker too, at a random moment, while a client keeps
the queue full of stills and videos. The exit status is 1 if a job is lost or differs.
"""

import argparse
import os
import random
import signal
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
from job_server import running_server, write_pan

from lumastack_formats.display.loading import parse_display
from lumastack_formats.errors import LumastackError
from lumastack_formats.media import open_media, write_picture

CHUNKS = {"chunk_frames": 12, "lead_in_frames": 4}
WAITING_JOBS = 4


def display(panel, leds, spread):
    backlight = {"columns": 4, "rows": 3, "leds": leds, "spread": spread}
    panel = {"width": 64, "height": 48, **panel}
    return parse_display({"field_rate_hz": 120, "panel": panel, "backlight": backlight})


def make_requests(folder):
    clip, still = write_pan(folder / "clip.mp4", (48, 64), 150), folder / "still.png"
    with open_media(clip) as frames:
        write_picture(still, next(iter(frames)).linear())
    gaussian = {"kind": "gaussian", "sigma_px": 12}
    grey = display({"filters": "none"}, "rgb", gaussian)
    stack = display({"filters": "rgb", "layers": 2}, "white", {"kind": "uniform"})
    return [
        (clip, grey, "mixed-primary"),
        (still, grey, "mixed-primary"),
        (clip, stack, "cascaded-temporal"),
        (clip, display({"filters": "rgb"}, "white", gaussian), "dimming"),
    ]


def arrays(client, job, folder):
    with np.load(client.download_layers(client.wait(job), folder / "layers.npz")) as stored:
        return dict(stored)


def keep_busy(client, requests, accepted):
    """Until the server dies. A request that got no answer is sent again to the next one."""
    with suppress(LumastackError):
        while True:
            if len(client.jobs(status="queued")) >= WAITING_JOBS:
                time.sleep(0.05)
                continue
            request = requests[len(accepted) % len(requests)]
            accepted.append(client.submit(*request, idempotency_key=str(len(accepted))).id)


def wait_for_progress(client):
    while not any(job.frames_done > job.frames_kept for job in client.jobs(status="running")):
        time.sleep(0.05)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kills", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    chance = random.Random(arguments.seed)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        settings = {"cache_dir": folder / "cache", **CHUNKS}
        requests = make_requests(folder)
        with running_server(folder / "calm", **settings) as (_, client):
            expected = [arrays(client, client.submit(*request), folder) for request in requests]

        accepted, within_video = [], 0
        for number in range(1, arguments.kills + 1):
            with running_server(folder / "data", **settings) as (process, client):
                load = threading.Thread(target=keep_busy, args=(client, requests, accepted))
                load.start()
                # One kill in five comes while the server starts and takes the first uploads.
                if chance.random() < 0.2:
                    time.sleep(chance.uniform(0, 0.3))
                else:
                    wait_for_progress(client)
                    time.sleep(chance.uniform(0, 1.5))
                chance.choice([os.kill, os.killpg])(process.pid, signal.SIGKILL)
                load.join()
            chunks = len(list(folder.glob("data/jobs/*/chunks/*.npz")))
            within_video += chunks > 0
            print(f"kill {number}: {len(accepted)} jobs, {chunks} chunks kept", file=sys.stderr)

        with running_server(folder / "data", **settings) as (_, client):
            equal = 0
            for index, job in enumerate(accepted):
                got, wanted = arrays(client, job, folder), expected[index % len(requests)]
                equal += got.keys() == wanted.keys() and all(
                    np.array_equal(got[key], wanted[key]) for key in wanted
                )
    print(
        f"{arguments.kills} kills, {within_video} with a job half done: {len(accepted)} jobs "
        f"accepted, {equal} finished with the arrays of an undisturbed run"
    )
    return equal != len(accepted)


if __name__ == "__main__":
    sys.exit(main())
