"""A small live stream on a shared server

It sends 30 frames a second. A gap is the time between two frames at its subscriber. The others keep
every place for a stream taken with the heaviest work that is admitted, and abandon each request.
"""

import io
import itertools
import json
import os
import signal
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial

import httpx
import numpy as np
import psutil
from PIL import Image
from websockets.exceptions import WebSocketException
from websockets.sync.client import connect

import lumastack
from bench.live import helpers, serving
from bench.targets import Target
from lumastack_formats.protocol import wire

CROWD_SECONDS, DISPLAYS, FRAME_RATE = 90, 100, 30
EIGHT_K, FOUR_K = (7680, 4320), (3840, 2160)


def profile(width, height, **backlight):
    spread = {"kind": "gaussian", "sigma_px": width / 16}
    return {
        "field_rate_hz": 120,
        "panel": {"width": width, "height": height, "filters": "none"},
        "backlight": {"columns": 16, "rows": 12, "leds": "rgb", "spread": spread, **backlight},
    }


SMALL = profile(64, 48)
HEXAGONAL = profile(*FOUR_K, layout="hexagonal", columns=64, rows=512)


def run(_):
    from report import print_table

    with helpers() as processes, serving() as (url, pid), small_stream(url, "small") as arrivals:
        server, rows = psutil.Process(pid), {}

        def measure(name, work):
            began = len(arrivals) - 1
            figures = work()
            gaps = np.diff([*arrivals[began:], time.monotonic()])
            rows[name] = {"longest gap, s": gaps.max(), **figures}

        measure("Alone", lambda: time.sleep(5) or {})
        measure("Another's solver is killed", partial(kill_a_solver, url, server))
        measure(f"{DISPLAYS} displays in turn", partial(serve_displays, url, server))
        measure("A crowd", lambda: processes.submit(crowd, url).result())
    for name, figures in rows.items():
        print_table({key: {name: value} for key, value in figures.items()})
        print()
    gap = max(figures["longest gap, s"] for figures in rows.values())
    yield Target("Shared server: a small stream's longest gap, s", gap, "under", 0.5)
    *_, second, _, last = rows[f"{DISPLAYS} displays in turn"].values()
    yield Target("Shared server: memory, last quarter over second", last / second, "under", 1.1)


@contextmanager
def small_stream(url, name):
    """The time at which each frame has reached the subscriber."""
    client, arrivals, stop = lumastack.Client(url), [], threading.Event()
    frames = np.random.default_rng(0).integers(0, 256, (FRAME_RATE, 48, 64, 3), np.uint8)

    def send(publisher):
        for frame in itertools.cycle(frames):
            publisher.send(frame, wait=False)
            if stop.wait(1 / FRAME_RATE):
                return

    with ThreadPoolExecutor(2) as threads, client.publish(name, SMALL) as publisher:
        threads.submit(lambda: arrivals.extend(time.monotonic() for _ in client.subscribe(name)))
        sending = threads.submit(send, publisher)
        try:
            while not arrivals and not sending.done():
                time.sleep(0.05)
            yield arrivals
        finally:
            stop.set()
            sending.result()


def kill_a_solver(url, server):
    before = set(server.children())
    with small_stream(url, "killed") as arrivals:
        (solver,) = set(server.children()) - before
        os.kill(solver.pid, signal.SIGKILL)
        count = len(arrivals)
        while len(arrivals) < count + FRAME_RATE:
            time.sleep(0.1)
        return {"its own gap, s": np.diff(arrivals).max()}


def serve_displays(url, server):
    client, megabytes = lumastack.Client(url), []
    for number in range(DISPLAYS):
        with client.publish("turn", profile(65 + number, 48), "rgb-sequential") as publisher:
            publisher.send(np.zeros((48, 64, 3), np.uint8))
            processes = [server, *server.children()]
            megabytes.append(sum(each.memory_info().rss for each in processes) / 1e6)
    quarters = enumerate(np.array_split(megabytes, 4), 1)
    return {f"memory in quarter {n}, MB": part.max() for n, part in quarters}


def crowd(url):
    """How many requests of each kind were made, and how many of those were refused."""
    http = httpx.Client(base_url=url, trust_env=False)
    large = io.BytesIO()
    Image.new("L", (16320, 12240), 128).save(large, "png")
    job = finished_job(http, large.getvalue())
    raw = np.zeros((*EIGHT_K[::-1], 3), np.uint8)
    kernels = np.random.default_rng(0).random((192, 72, 72)).tolist()
    admm = {"iterations": 1000, "newton_steps": 10, "sweeps": 10}
    streams = [
        (profile(*EIGHT_K), "rgb-sequential", {}, raw),
        (profile(*EIGHT_K), "mixed-primary", {}, raw),
        (SMALL, None, {}, large.getvalue()),
        (profile(960, 960, spread={"kind": "measured", "kernels": kernels}), None, {}, raw[:9]),
        *5 * [("mixed-primary-960", "mixed-primary-admm", admm, b"")],
        *6 * [("mixed-primary-960", "mixed-primary-als", {"iterations": 10_000}, b"")],
    ]
    scan = {"display": HEXAGONAL, "luminance": 0.4, "segments": 512}
    requests = [
        *(("streams", partial(stream, url, n, *each)) for n, each in enumerate(streams)),
        *3 * [("scans", partial(ask, http, "POST", "/v1/scan", json=scan))],
        *3 * [("views", partial(ask, http, "GET", f"/v1/jobs/{job}/frames/0"))],
    ]
    counts, end = Counter(), time.monotonic() + CROWD_SECONDS

    def repeat(number, kind, request):
        while (left := end - time.monotonic()) > 0:
            counts[kind] += 1
            if not request(min(left, CROWD_SECONDS / (1 + number % 4))):
                counts[f"{kind} refused"] += 1
                time.sleep(5)

    with ThreadPoolExecutor(len(requests)) as threads:
        list(threads.map(repeat, itertools.count(), *zip(*requests, strict=True)))
    return dict(sorted(counts.items()))


def finished_job(http, picture):
    form = {"display": json.dumps(profile(*FOUR_K)), "method": "rgb-sequential"}
    job = http.post("/v1/jobs", data=form, files={"file": picture}).raise_for_status().json()
    while not job["finished_at"]:
        time.sleep(0.5)
        job = http.get(f"/v1/jobs/{job['id']}").json()
    return job["id"]


def stream(url, name, display, method, options, picture, seconds):
    """Whether it was admitted."""
    address, end = f"ws{url.removeprefix('http')}/v1/streams/{name}", time.monotonic() + seconds
    message = wire.encode_frame(wire.Published(picture))
    with (
        suppress(WebSocketException),
        connect(f"{address}/publish", proxy=None, compression=None) as socket,
        connect(f"{address}/subscribe", proxy=None, compression=None, max_size=None) as back,
    ):
        threading.Thread(target=drain, args=[back]).start()
        socket.send(wire.encode_text(wire.Open(display=display, method=method, options=options)))
        try:
            while not isinstance(wire.decode_text(socket.recv(end - time.monotonic())), wire.Error):
                socket.send(message)
        except TimeoutError:
            return True
    return False


def drain(socket):
    with suppress(WebSocketException):
        for _ in socket:
            pass


def ask(http, method, path, seconds, **body):
    try:
        return http.request(method, path, timeout=seconds / 5, **body).is_success
    except httpx.TimeoutException:
        return True
