"""Measure the server under load, and the live path's pace with compression.

python benchmarks/stream_load.py [CLIP] [--display D] [--seconds 300] [--codec C] [--compress]

The pace is taken as in `make bench`. Under load, eight subscribers read, and one has stopped
reading. The first tenth is a warm-up for memory, which is read from Linux's /proc.
"""

import argparse
import itertools
import os
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import httpx
import numpy as np
from bench.live import (
    CLIP_FRAMES,
    await_subscribers,
    helpers,
    measure_pace,
    rate,
    sender,
    serving,
    watch,
)
from bench.material import Material
from bench.sharing import drain

import lumastack
from lumastack_formats.protocol.endpoint import Endpoint

LIVE_SUBSCRIBERS = 8
PROBE_EVERY_S = 0.02


def probe(url, pid, seconds):
    """The seconds that each /healthz took, and the server's resident megabytes after it."""
    samples, end = [], time.monotonic() + seconds
    with httpx.Client(base_url=url, trust_env=False, timeout=60) as http:
        while (started := time.monotonic()) < end:
            http.get("/healthz").raise_for_status()
            took = time.monotonic() - started
            pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
            samples.append((took, pages * os.sysconf("SC_PAGE_SIZE") / 1e6))
            time.sleep(PROBE_EVERY_S)
    return samples


@contextmanager
def stalled_subscriber(url, name):
    """Its library stops reading the socket once two messages wait."""
    options = {"max_queue": 1, "ping_interval": None, "close_timeout": 0}
    with Endpoint(url).websocket(name, "subscribe", **options) as socket:
        yield
        # Closing waits for the library's reader, so that must be woken.
        threading.Thread(target=drain, args=(socket,), daemon=True).start()


def measure_load(url, pid, processes, display, frames, arguments):
    client = lumastack.Client(url)
    with stalled_subscriber(url, "load"):
        await_subscribers(client, "load", 1)
        watching = processes.submit(watch, url, "load", arguments.compression, LIVE_SUBSCRIBERS)
        await_subscribers(client, "load", 1 + LIVE_SUBSCRIBERS)
        with client.publish("load", display, codec=arguments.codec) as publisher:
            probing = processes.submit(probe, url, pid, arguments.seconds)
            solved = rate(sender(publisher), itertools.cycle(frames), arguments.seconds)
            (status,) = (each for each in client.streams() if each.name == "load")
            seconds, megabytes = np.array(probing.result()).T
    delays, tenths = watching.result(), np.array_split(megabytes, 10)
    stalled = status.subscribers[0].sent if len(status.subscribers) > LIVE_SUBSCRIBERS else np.nan
    return {
        "frames a second": solved,
        "frames published": publisher.sent,
        "frames that the slowest live subscriber got": min(map(len, delays)),
        "frames sent to the stalled subscriber": stalled,
        "99th-percentile delay, ms": 1e3 * np.percentile(np.concatenate(delays), 99),
        "/healthz, median ms": 1e3 * np.median(seconds),
        "/healthz, 99th percentile ms": 1e3 * np.percentile(seconds, 99),
        "server memory in the second tenth, MB": np.median(tenths[1]),
        "server memory in the last tenth, MB": np.median(tenths[-1]),
        "server memory at its peak, MB": megabytes.max(),
    }


def main():
    from report import print_table

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clip", nargs="?", type=Path)
    parser.add_argument("--display", default="mixed-primary-960")
    parser.add_argument("--pace-seconds", type=float, default=30, help="0 leaves that part out")
    parser.add_argument("--seconds", type=float, default=300, help="of load; 0 leaves it out")
    parser.add_argument("--codec", choices=["h264", "hevc", "vp9"])
    parser.add_argument("--compress", dest="compression", action="store_const", const="zstd")
    arguments = parser.parse_args()
    display = lumastack.load_display(arguments.display)
    material = Material([arguments.clip] if arguments.clip else [], CLIP_FRAMES)
    given = display, material.loop(display.picture_shape, CLIP_FRAMES)
    with helpers() as processes, serving() as (url, pid):
        if arguments.pace_seconds:
            figures = measure_pace(
                url,
                processes,
                *given,
                arguments.pace_seconds,
                arguments.codec,
                arguments.compression,
            )
            print_table({name: {"Pace": value} for name, value in figures.items()})
            print()
        if arguments.seconds:
            figures = measure_load(url, pid, processes, *given, arguments)
            print_table({name: {"Load": value} for name, value in figures.items()})


if __name__ == "__main__":
    main()
