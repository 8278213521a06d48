"""The live path, with raw frames

The server, the publisher and the subscriber are processes on this machine. The bare solver and the
live path take turns on the same frames. Delay runs from `send` to the subscriber's arrays.
"""

import itertools
import json
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager

import httpx
import numpy as np

import lumastack
from bench.targets import Target

DISPLAY = "mixed-primary-960"
CLIP_FRAMES = 30
SECONDS, TURNS = 40, 10


def run(material):
    from report import print_table

    display = lumastack.load_display(DISPLAY)
    frames = material.loop(display.picture_shape, CLIP_FRAMES)
    with helpers() as processes, serving() as (url, _):
        figures = measure_pace(url, processes, display, frames, SECONDS)
    print_table({name: {DISPLAY: value} for name, value in figures.items()})
    share = figures["live path, % of the bare solver"]
    yield Target("Live path: % of the bare solver's rate", share, "at least", 60)
    delay = figures["median delay, frame times of the live path"]
    yield Target("Live path: median delay in its frame times", delay, "under", 3)


def helpers():
    return ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))


@contextmanager
def serving():
    """The URL and the process id of a server of its own."""
    with tempfile.TemporaryDirectory() as folder:
        own = {name: value for name, value in os.environ.items() if "LUMASTACK_" not in name}
        command = [sys.executable, "-m", "lumastack", "serve", "--json", "--port", "0"]
        settings = {"LUMASTACK_DATA_DIR": folder, "LUMASTACK_LOG_LEVEL": "warning"}
        with subprocess.Popen(command, env=own | settings, stdout=subprocess.PIPE) as server:
            try:
                url = json.loads(server.stdout.readline())["url"]
                while not httpx.get(f"{url}/readyz", trust_env=False).is_success:
                    time.sleep(0.1)
                yield url, server.pid
            finally:
                server.terminate()


def watch(url, name, compression, subscribers):
    """Each subscriber's delays in seconds: a frame's time is the clock's when it was sent."""

    def delays(_):
        subscription = lumastack.Client(url).subscribe(name, compression=compression)
        return [time.monotonic() - layers.time for layers in subscription]

    with ThreadPoolExecutor(subscribers) as threads:
        return list(threads.map(delays, range(subscribers)))


def await_subscribers(client, name, count):
    while not any(s.name == name and len(s.subscribers) == count for s in client.streams()):
        time.sleep(0.05)


def rate(take, frames, seconds):
    """Frames a second."""
    started = time.monotonic()
    for count, frame in enumerate(frames, 1):
        take(frame)
        if (took := time.monotonic() - started) >= seconds:
            return count / took
    return None


def sender(publisher):
    return lambda frame: publisher.send(frame, time=time.monotonic())


def measure_pace(url, processes, display, frames, seconds, codec=None, compression=None):
    from bench.families import renderer  # A subscriber's process does without JAX.

    solver, client = renderer(display, None), lumastack.Client(url)
    solver.push(frames[0])
    watching = processes.submit(watch, url, "pace", compression, 1)
    await_subscribers(client, "pace", 1)
    bare, live, turn = [], [], seconds / TURNS / 2
    here, there = itertools.cycle(frames), itertools.cycle(frames)
    with client.publish("pace", display, codec=codec) as publisher:
        for _ in range(TURNS):
            bare.append(rate(solver.push, here, turn))
            live.append(rate(sender(publisher), there, turn))
            time.sleep(3 / live[-1])  # The last frame is still on its way.
        (status,) = client.streams()
    (delays,), (subscriber,) = watching.result(), status.subscribers
    bare_rate, live_rate = np.mean(bare), np.mean(live) * len(delays) / publisher.sent
    median, worst = np.percentile(delays, [50, 99])
    return {
        "bare solver, frames a second": bare_rate,
        "live path, frames a second": live_rate,
        "live path, % of the bare solver": 100 * live_rate / bare_rate,
        "median delay, ms": 1e3 * median,
        "median delay, frame times of the live path": median * live_rate,
        "median delay, frame times of the bare solver": median * bare_rate,
        "99th-percentile delay, ms": 1e3 * worst,
        "kB a frame, in": publisher.sent_bytes / publisher.sent / 1e3,
        "kB a frame, out": subscriber.sent_bytes / subscriber.sent / 1e3,
    }
