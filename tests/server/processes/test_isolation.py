"""A real server, whose solvers are abandoned, ended, frozen and killed beside a live stream."""

import itertools
import os
import signal
import sys
from contextlib import suppress
from pathlib import Path

import httpx
import numpy as np
import psutil
import pytest
import pyvips
import safetensors.numpy
from tests.server import rig
from tests.server.streams.test_streams import opening, publishing, refusal

from lumastack.client import Client
from lumastack_formats.errors import InputError

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc and sends signals"),
]

LARGE = rig.PROFILE | {"panel": rig.PROFILE["panel"] | {"width": 960, "height": 960}}
ENDLESS = {"display": LARGE, "method": "mixed-primary-als", "options": {"iterations": 10_000}}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("isolation") / "data"
    with rig.running_server(folder, max_compiled_shapes=3, drain_seconds=1) as running:
        yield running


class Live:
    """A stream, and the process that solves it."""

    def __init__(self, server, publisher, layers):
        self.server, self.publisher, self.layers = server, publisher, layers
        self.times = itertools.count(1)

    def frame(self):
        self.publisher.send(rig.picture(), time=(time := next(self.times)))
        layers = next(self.layers)
        assert layers.time == time
        return layers


def hosts(server):
    return set(server.children("processes"))


def has_ended(process):
    """A process is listed as a zombie while its last threads are still ending."""
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE and process.num_threads() == 1
    return True


def without_idle_hosts(server):
    for process in map(psutil.Process, hosts(server)):
        process.kill()
        rig.eventually(lambda process=process: has_ended(process))


def solving(server, count, *others):
    """New hosts, once they have started JAX, which only the solve itself does."""

    def started():
        found = [psutil.Process(pid) for pid in hosts(server) - set(others)]
        names = ([t.read_text() for t in Path(f"/proc/{p.pid}/task").glob("*/comm")] for p in found)
        return sum("XLA" in "".join(threads) for threads in names) == count and found

    return rig.eventually(started)


@pytest.fixture
def live(server):
    without_idle_hosts(server)
    client = Client(server.url)
    with client.publish("live", rig.DISPLAY) as publisher, client.subscribe("live") as layers:
        stream = Live(server, publisher, layers)
        (stream.pid,) = hosts(server)
        yield stream
        stream.frame()
    rig.eventually(lambda: server.http.get("/v1/streams").json() == [])


def test_abandoned_streams_stop_and_never_hold_up_another(server, live):
    with server.socket("a", "publish") as first, server.socket("b", "publish") as second:
        for out in (first, second):
            out.send(opening(**ENDLESS))
        solving(server, 2, live.pid)
        status = server.stream("a")
        assert (status["compiling"], status["live"]) == (True, False)
        assert status["method"] == "mixed-primary-als"
        live.frame()
    rig.eventually(lambda: hosts(server) == {live.pid})


def test_an_operator_ends_a_stream(server, live):
    with server.socket("a/b", "publish") as out:
        out.send(opening(**ENDLESS))
        solving(server, 1, live.pid)
        assert server.http.delete("/v1/streams/a%2Fb").status_code == 204
        assert "operator" in refusal(out)
    rig.eventually(lambda: hosts(server) == {live.pid})
    assert server.http.delete("/v1/streams/a%2Fb").status_code == 404


def test_a_frozen_solver_is_ended_although_a_subscriber_waits(server, live):
    client = Client(server.url)
    with client.subscribe("frozen") as layers:
        with client.publish("frozen", rig.DISPLAY) as publisher:
            os.kill(*hosts(server) - {live.pid}, signal.SIGSTOP)
            publisher.send(rig.picture())
            live.frame()
        assert list(layers) == []
    rig.eventually(lambda: hosts(server) == {live.pid})


def test_a_killed_solver_costs_only_its_own_stream_which_recovers(server, live):
    first = live.frame()
    with publishing(server, "other"):
        (other,) = hosts(server) - {live.pid}
        os.kill(live.pid, signal.SIGKILL)
        np.testing.assert_array_equal(live.frame().panel, first.panel)
        assert other in hosts(server)
        assert [server.stream(name)["restarts"] for name in ("live", "other")] == [1, 0]


def test_a_frame_that_waits_behind_a_killed_solve_is_not_lost(server, live):
    with Client(server.url).subscribe("live", buffer=2) as layers:
        os.kill(live.pid, signal.SIGSTOP)
        live.publisher.send(rig.picture(), time=-2)
        live.publisher.send(rig.picture(1), time=-1, wait=False)
        rig.eventually(lambda: server.stream("live")["received"] == 2)
        os.kill(live.pid, signal.SIGKILL)
        assert [next(layers).time for _ in range(2)] == [-2, -1]
    while next(live.layers).time != -1:
        pass


def test_a_solver_that_keeps_dying_ends_its_stream_in_words(server):
    without_idle_hosts(server)
    with server.socket("dying", "publish") as out:
        out.send(opening(**ENDLESS))
        killed = set()
        for _ in range(3):
            (pid,) = rig.eventually(lambda: hosts(server) - killed)
            os.kill(pid, signal.SIGKILL)
            killed.add(pid)
        assert "signal 9" in out.recv(rig.PATIENCE)


def test_weights_keep_the_process_and_new_kernels_take_another(server, live):
    live.publisher.change(brightness=0.5, power=0, breakup=0, quality="best", fit="cover")
    assert (live.frame().recipe.options["power"], hosts(server)) == (0, {live.pid})
    for fields in (1, 3, 2, 1):
        live.publisher.change(fields=fields)
        live.publisher.settle()
        assert live.frame().fields == fields
        assert len(hosts(server)) <= 2


def test_frames_without_a_time_keep_counting_across_processes(server, live):
    times = []
    for fields in (2, 1, 1):
        live.publisher.change(fields=fields)
        live.publisher.settle()
        live.publisher.send(rig.picture())
        times.append(next(live.layers).time)
    assert times == pytest.approx([0, 2 / 120, 3 / 120])


def test_more_displays_than_a_process_may_compile_are_served_beside_a_stream(server, live):
    client = Client(server.url)
    for width in range(40, 48):
        profile = rig.PROFILE | {"panel": rig.PROFILE["panel"] | {"width": width}}
        with client.publish(f"turn-{width}", profile, "rgb-sequential") as publisher:
            publisher.send(rig.picture())
        rig.eventually(lambda width=width: not server.stream(f"turn-{width}"))
        assert len(hosts(server)) <= 2
    assert live.pid in hosts(server)


@pytest.mark.parametrize("kind", ["scan", "view"])
def test_a_stuck_request_holds_up_no_other_and_ends_with_its_client(server, live, still, kind):
    def ask(timeout):
        if kind == "scan":
            body = {"display": rig.PROFILE, "luminance": 0.25}
            return server.http.post("/v1/scan", json=body, timeout=timeout)
        return server.http.get(f"/v1/jobs/{id}/frames/0/seen", timeout=timeout)

    id = server.finished(server.post(still).json()["id"])["id"]
    answer = ask(rig.PATIENCE).raise_for_status()
    (stuck,) = hosts(server) - {live.pid}
    os.kill(stuck, signal.SIGSTOP)
    with pytest.raises(httpx.ReadTimeout):
        ask(1)
    assert ask(rig.PATIENCE).content == answer.content
    rig.eventually(lambda: stuck not in hosts(server))


def test_solvers_end_with_a_killed_server(tmp_path):
    with rig.running_server(tmp_path / "data") as server, server.socket("a", "publish") as out:
        out.send(opening(**ENDLESS))
        (child,) = solving(server, 1)
        server.process.kill()
        rig.eventually(lambda: has_ended(child))


@pytest.fixture(scope="module")
def capped(tmp_path_factory):
    prelude = "import resource; resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))"
    if os.cpu_count() > 4:  # Each thread takes address space.
        prelude += "; import os; os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])"
    with rig.running_server(tmp_path_factory.mktemp("capped") / "data", prelude=prelude) as running:
        yield running


def test_under_a_cap_a_huge_picture_is_shrunk_or_else_refused_by_name(capped):
    png = (pyvips.Image.black(16320, 12240, bands=3) + 128).cast("uchar").pngsave_buffer()
    client = Client(capped.url)
    with client.publish("png", rig.DISPLAY) as out, client.subscribe("png") as layers:
        out.send(png)
        assert next(layers).panel.any()
        out.change(prefilter="deblock")
        out.settle()
        with pytest.raises(InputError, match=r"needs about .* LUMASTACK_MAX_MEMORY_BYTES"):
            out.send(png)
    processes = [capped.process.pid, *hosts(capped)]
    assert max(psutil.Process(pid).memory_info().rss for pid in processes) < 10**9


def test_under_a_cap_an_8k_stream_is_refused_by_name(capped):
    panel = {"width": 7680, "height": 4320, "filters": "rgb", "layers": 2}
    backlight = {"columns": 1, "rows": 1, "leds": "white", "spread": {"kind": "uniform"}}
    profile = {"field_rate_hz": 240, "panel": panel, "backlight": backlight}
    with pytest.raises(InputError, match="LUMASTACK_MAX_"):
        Client(capped.url).publish("8k", profile, "cascaded", fields=4).__enter__()


def test_closed_streams_leave_no_memory_in_the_server(server):
    client, sizes = Client(server.url), []
    for _ in range(8):
        with client.publish("resized", rig.DISPLAY) as out:
            for _ in range(2):
                out.send(np.zeros((2160, 3840, 3), np.uint8))
        rig.eventually(lambda: not server.stream("resized"))
        sizes.append(psutil.Process(server.process.pid).memory_info().rss)
    assert sizes[-1] - sizes[0] < 200e6
    process = psutil.Process(server.process.pid)
    rig.eventually(lambda: process.memory_info().rss < max(sizes) - 40e6)


def test_refused_files_are_freed_at_once(server):
    process, junk = psutil.Process(server.process.pid), np.full(20_000_000, 7, np.uint8)
    before = process.memory_info().rss
    with publishing(server, "refused") as socket:
        for _ in range(25):
            socket.send(safetensors.numpy.save({"encoded": junk}))
            assert "not a picture" in socket.recv()
        assert process.memory_info().rss - before < 200e6


def shared_files(server):
    names = []
    for descriptor in Path(f"/proc/{server.process.pid}/fd").iterdir():
        with suppress(OSError):
            names.append(str(descriptor.readlink()))
    return sum("lumastack-frames" in name for name in names)


def test_a_killed_solver_leaves_no_shared_memory(server, live):
    live.frame()
    before = shared_files(server)
    for _ in range(2):
        without_idle_hosts(server)
        live.frame()
    rig.eventually(lambda: shared_files(server) <= before)


def test_a_killed_reader_of_pictures_is_replaced(server, live, still):
    for _ in range(2):
        live.publisher.send(still)
        next(live.layers)
        reader = psutil.Process(*hosts(server) - {live.pid})
        reader.kill()
        rig.eventually(lambda reader=reader: has_ended(reader))
