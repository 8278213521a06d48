"""Time a still behind a long video, and count the stills that each of two workers solves.

python benchmarks/job_sharing.py [--frames 20000] [--stills 40] [--only turns|cluster]

The video is solved twice: alone, and with stills submitted at random moments until it has been
joined. A still's delay is its time from submission to success, less its median time on an idle
server. The exit status is 1 if the video's two results differ, or a worker solves under a third.
"""

import argparse
import filecmp
import json
import random
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

from job_server import running_server, write_pan

from lumastack_formats.display.loading import parse_display
from lumastack_formats.media import open_media, write_picture

DISPLAY = parse_display(
    {
        "field_rate_hz": 120,
        "panel": {"width": 128, "height": 96, "filters": "none"},
        "backlight": {
            "columns": 8,
            "rows": 6,
            "leds": "rgb",
            "spread": {"kind": "gaussian", "sigma_px": 12},
        },
    }
)


def write_still(folder):
    with open_media(write_pan(folder / "short.mp4", DISPLAY.picture_shape, 2)) as frames:
        write_picture(folder / "still.png", next(iter(frames)).linear())
    return folder / "still.png"


def seconds_taken(job):
    return (job.finished_at - job.created_at).total_seconds()


def turns(folder, still, frames):
    clip = write_pan(folder / "clip.mp4", DISPLAY.picture_shape, frames)
    chance = random.Random(0)
    with running_server(folder / "turns", cache_dir=folder / "cache") as (_, client):

        def time_still():
            return seconds_taken(client.wait(client.submit(still, DISPLAY)))

        # These compile the solvers.
        client.wait(client.submit(folder / "short.mp4", DISPLAY))
        time_still()
        own = statistics.median(time_still() for _ in range(5))
        alone = client.wait(client.submit(clip, DISPLAY))
        chunk = alone.seconds * min(alone.options["chunk_frames"] / frames, 1)
        video, delays = client.submit(clip, DISPLAY), []
        while not client.job(video.id).finished:
            time.sleep(chance.uniform(0, 4 * chunk))
            delays.append(time_still() - own)
        results = [client.download_layers(job, folder / job.id) for job in (alone, video)]
    same = filecmp.cmp(*results, shallow=False)
    print(
        f"{frames:,} frames alone: {alone.seconds:.1f} s, or {chunk:.2f} s a chunk; "
        f"a still alone: {own:.2f} s\n"
        f"delay of {len(delays)} stills behind the video: longest {max(delays):.2f} s, "
        f"median {statistics.median(delays):.2f} s\n"
        f"the video's layers are {'' if same else 'NOT '}the same"
    )
    return same


@contextmanager
def running_worker(address):
    command = [
        sys.executable,
        "-m",
        "lumastack",
        "worker",
        address,
        "--host",
        "127.0.0.1",
        "--json",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        try:
            json.loads(process.stdout.readline())  # It is warm, and has joined.
            yield
        finally:
            process.terminate()


def cluster(folder, still, stills):
    import distributed

    loopback = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with ExitStack() as stack:
        scheduler = stack.enter_context(distributed.LocalCluster(n_workers=0, **loopback))
        dask = stack.enter_context(distributed.Client(scheduler))
        for _ in range(2):
            stack.enter_context(running_worker(scheduler.scheduler_address))
        server = running_server(folder / "cluster", cluster=scheduler.scheduler_address)
        _, client = stack.enter_context(server)

        def solve(count):
            """The seconds that so many stills take, and each worker's total so far."""
            started = time.perf_counter()
            for job in [client.submit(still, DISPLAY) for _ in range(count)]:
                client.wait(job)
            seconds = time.perf_counter() - started
            return seconds, dask.run(lambda dask_worker: dask_worker.state.executed_count)

        (_, before), (seconds, after) = solve(4), solve(stills)
    shares = [after[worker] - before[worker] for worker in after]
    print(f"{stills} stills on two workers: {seconds:.1f} s, {shares[0]} and {shares[1]} each")
    return min(shares) >= stills / 3


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--frames", type=int, default=20_000)
    parser.add_argument("--stills", type=int, default=40)
    parser.add_argument("--only", choices=["turns", "cluster"])
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        still = write_still(folder)
        passed = [
            arguments.only == "cluster" or turns(folder, still, arguments.frames),
            arguments.only == "turns" or cluster(folder, still, arguments.stills),
        ]
    return not all(passed)


if __name__ == "__main__":
    sys.exit(main())
