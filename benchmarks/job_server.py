"""A real server on loopback, and a clip to send it, for the benchmarks of jobs."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
from skimage import data

import lumastack
from lumastack_formats.colour import srgb
from lumastack_formats.image.fit import fit_frame
from lumastack_formats.image.frame import Frame
from lumastack_formats.media import writing_video


@contextmanager
def running_server(data_dir, **settings):
    """The server's process, which leads a process group of its own, and a client."""
    environment = {k: v for k, v in os.environ.items() if not k.startswith("LUMASTACK_")}
    chosen = {"data_dir": data_dir, "port": 0, "job_niceness": 0, "log_level": "warning"}
    environment |= {f"LUMASTACK_{k.upper()}": str(v) for k, v in (chosen | settings).items()}
    command = [sys.executable, "-m", "lumastack", "serve", "--json"]
    with subprocess.Popen(
        command, env=environment, stdout=subprocess.PIPE, start_new_session=True
    ) as process:
        try:
            yield process, lumastack.Client(json.loads(process.stdout.readline())["url"])
        finally:
            process.terminate()


def write_pan(path, shape, frames):
    """A photograph that drifts to and fro, so that every frame costs the same to solve."""
    height, width = shape
    reach = width // 4
    photo = fit_frame(Frame(data.astronaut()), (height, width + reach), "cover").pixels
    light = srgb.decode(photo)
    with writing_video(path, 30) as video:
        for index in range(frames):
            left = round(reach * (1 - np.cos(index / 15)) / 2)
            video.add(light[:, left : left + width], index / 30)
    return path
