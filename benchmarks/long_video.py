"""Time a video job and one ten times as long, and give the peak memory of each.

python benchmarks/long_video.py [--display D] [--method M] [--frames N]

Each job gets a new server, which first solves a few frames so that compiling is not timed. Time
runs from the upload to the job's success. Memory is each process's peak, from Linux's /proc.
The long job needs twice its layers file free in TMPDIR: 9 GB with the defaults.
"""

import argparse
import re
import tempfile
import time
from pathlib import Path

import psutil
from job_server import running_server, write_pan
from report import print_table

from lumastack_formats.display.loading import load_display


def peak_megabytes(pid):
    return int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) / 1000


def measure(folder, display, method, frames):
    warm_up = write_pan(folder / "warm-up.mp4", display.picture_shape, 4)
    clip = write_pan(folder / "clip.mp4", display.picture_shape, frames)
    with running_server(folder / "data", cache_dir=folder / "cache") as (server, client):
        client.wait(client.submit(warm_up, display, method))
        started = time.perf_counter()
        job = client.wait(client.submit(clip, display, method))
        seconds = time.perf_counter() - started
        client.delete(job)
        children = psutil.Process(server.pid).children()
        (worker,) = (child.pid for child in children if "lumastack_server.jobs" in child.cmdline())
        return {
            "frames": job.frames_done,
            "seconds": seconds,
            "server MB": peak_megabytes(server.pid),
            "worker MB": peak_megabytes(worker),
        }


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--display", default="mixed-primary-960")
    parser.add_argument("--method")
    parser.add_argument("--frames", type=int, default=240, help="of the short video")
    arguments = parser.parse_args()
    request = load_display(arguments.display), arguments.method
    with tempfile.TemporaryDirectory() as name:
        # Compiling takes memory too, so both jobs find the solver in the cache.
        measure(Path(name), *request, 4)
        short, long = (measure(Path(name), *request, n * arguments.frames) for n in (1, 10))
    print_table({"short": short, "long": long, "ratio": {k: long[k] / short[k] for k in short}})


if __name__ == "__main__":
    main()
