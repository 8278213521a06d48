"""Who waits for whom, with the sockets and the solver held by the test."""

import asyncio
import functools
import threading
from contextlib import asynccontextmanager, closing

import numpy as np
import pytest
from tests.server import rig

from lumastack_formats.errors import InputError
from lumastack_formats.image.frame import Frame
from lumastack_formats.layers import Layers
from lumastack_formats.media.video.packet_encoder import PacketEncoder
from lumastack_formats.protocol import wire
from lumastack_server.settings import Settings
from lumastack_server.streams import intake, solver
from lumastack_server.streams.hub import Hub
from lumastack_server.streams.publishing import publish
from lumastack_server.streams.subscribing import subscribe
from lumastack_solvers.methods.registry import make_recipe
from lumastack_solvers.pipeline.renderer import Rendered

FRAME = wire.encode_frame(wire.Published(rig.picture()))


class FakePeer:
    def __init__(self):
        self.incoming, self.outgoing = asyncio.Queue(), asyncio.Queue()
        self.receive = self.incoming.get
        self.reading = asyncio.Event()
        self.reading.set()

    async def send(self, message):
        await self.reading.wait()
        self.outgoing.put_nowait(message)

    async def complain(self, reason, seq=None):
        await self.send(wire.Error(detail=str(reason), seq=seq))

    async def dismiss(self, reason, code):
        await self.send((str(reason), code))
        self.incoming.put_nowait(None)

    def say(self, *messages):
        for message in messages:
            is_text = isinstance(message, wire.Message)
            self.incoming.put_nowait(wire.encode_text(message) if is_text else message)

    async def hear(self, count):
        """A `stream` message as its brightness, and layers as their seq."""
        heard = []
        for _ in range(count):
            message = await self.outgoing.get()
            if isinstance(message, wire.Stream):
                self.recipe = message.recipe
                message = f"brightness {message.brightness}"
            elif isinstance(message, bytes):
                message = wire.decode_layers(message, self.recipe)[0]
            heard.append(message)
        return heard


@asynccontextmanager
async def stream(monkeypatch, subscribers=1, look_ahead=0, rehearse=None, pushed=None, **opening):
    """Each solve ends when the test puts None in `solves`, or fails with what else it puts."""
    loop, solves = asyncio.get_running_loop(), asyncio.Queue()

    class HeldRenderer(solver.Renderer):
        def warm_up(self):
            self.held = []
            if self.recipe.options["fields"] != 2:
                rehearse()

        def push(self, frame):
            if pushed is not None:
                pushed.append((frame, self.recipe.options))
            if error := asyncio.run_coroutine_threadsafe(solves.get(), loop).result(rig.PATIENCE):
                raise error
            panel, leds = np.zeros((2, 1, 24, 32, 1), np.uint8), np.zeros((2, 12, 3), np.uint8)
            self.held.append(Rendered(frame, Layers(panel, leds, self.recipe)))
            return [self.held.pop(0)] if len(self.held) > look_ahead else []

        def finish(self):
            return self.held

    monkeypatch.setattr(solver, "Renderer", HeldRenderer)
    hub, out, backs = Hub(Settings()), FakePeer(), [FakePeer() for _ in range(subscribers)]
    async with asyncio.timeout(rig.PATIENCE), asyncio.TaskGroup() as tasks:
        for back in backs:
            tasks.create_task(subscribe(back, hub, "s"))
        tasks.create_task(publish(out, hub, "s"))
        out.say(wire.Open(display=rig.PROFILE, **opening))
        assert isinstance(await out.outgoing.get(), wire.Ready)
        for back in backs:
            assert await back.hear(1) == ["brightness 1.0"]
        yield hub, solves, out, *backs
        for peer in (out, *backs):
            peer.say(None)
    assert hub.statuses() == []


def on_a_loop(test):
    return functools.wraps(test)(lambda **fixtures: asyncio.run(test(**fixtures)))


def acks(*seqs, dropped=False):
    return [wire.Ack(seq=seq, dropped=dropped) for seq in seqs]


@on_a_loop
async def test_a_busy_solver_keeps_only_the_newest_frame(monkeypatch):
    async with stream(monkeypatch) as (hub, solves, out, back):
        out.say(FRAME)
        assert await out.hear(1) == acks(0)
        out.say(FRAME, FRAME, FRAME, None)
        assert await out.hear(2) == acks(1, 2, dropped=True)
        solves.put_nowait(None)
        assert await back.hear(1) == [0]
        solves.put_nowait(None)
        assert await back.hear(2) == [3, wire.End()]
        assert hub.statistics().frames == {"received": 4, "solved": 2, "dropped": 2, "refused": 0}


@on_a_loop
async def test_a_frame_that_is_lined_up_begins_while_the_event_loop_is_busy(monkeypatch):
    pushed, free = [], threading.Semaphore(0)
    monkeypatch.setattr(solver.Renderer, "warm_up", lambda _: None)
    monkeypatch.setattr(
        solver.Renderer, "push", lambda _, frame: (pushed.append(frame.time), free.acquire(), [])[2]
    )
    first, overtaken, newest = (Frame(rig.picture(), time=time) for time in range(3))
    with closing(solver.LiveSolver()) as live:
        await live.start(make_recipe(rig.DISPLAY, None, {}, video=True))
        solving = live.push(0, first)
        live.line_up(overtaken)
        assert live.withdraw()
        live.line_up(newest)
        free.release(2)
        rig.eventually(lambda: len(pushed) == 2)
        assert not live.withdraw()
        await solving
        await live.push(2, newest)
    assert pushed == [0, 2]


@on_a_loop
async def test_a_stalled_subscriber_delays_nobody_and_resumes_at_the_newest(monkeypatch):
    async with stream(monkeypatch, subscribers=2) as (hub, solves, out, stalled, live):
        stalled.reading.clear()
        for seq in range(5):
            out.say(FRAME)
            solves.put_nowait(None)
            assert await live.hear(1) == [seq]
        out.say(wire.ChangeOptions(options={"brightness": 2}), None)
        assert await live.hear(2) == ["brightness 2.0", wire.End()]
        stalled.reading.set()
        assert await stalled.hear(4) == [0, 4, "brightness 2.0", wire.End()]
        assert [(s.sent, s.dropped) for s in hub.statuses()[0].subscribers] == [(2, 3), (5, 0)]


@on_a_loop
async def test_options_apply_to_later_frames_only(monkeypatch):
    async with stream(monkeypatch) as (_, solves, out, back):
        out.say(FRAME)
        await out.hear(1)
        out.say(FRAME, wire.ChangeOptions(options={"brightness": 2}), '{"type": "ignored"}')
        while not out.incoming.empty():  # noqa: ASYNC110
            await asyncio.sleep(0)
        solves.put_nowait(None)
        assert await back.hear(1) == [0]
        solves.put_nowait(None)
        assert await back.hear(2) == [1, "brightness 2.0"]


@on_a_loop
async def test_frames_held_back_keep_their_seq_and_arrive_before_the_end(monkeypatch):
    async with stream(monkeypatch, look_ahead=2) as (_, solves, out, back):
        for seq in range(3):
            out.say(FRAME)
            assert await out.hear(1) == acks(seq)
            solves.put_nowait(None)
        assert await back.hear(1) == [0]
        out.say(None)
        assert await back.hear(3) == [1, 2, wire.End()]


@on_a_loop
async def test_a_failing_solver_tells_the_publisher_and_ends_the_stream(monkeypatch):
    async with stream(monkeypatch) as (_, solves, out, back):
        out.say(FRAME)
        solves.put_nowait(KeyError("bug"))
        assert await out.hear(2) == [*acks(0), ("the solver failed: KeyError('bug')", 1011)]
        assert await back.hear(1) == [wire.End()]


@on_a_loop
async def test_frames_and_weights_flow_while_a_new_kernel_compiles(monkeypatch):
    compiled, pushed = threading.Event(), []

    def rehearse():
        assert compiled.wait(rig.PATIENCE)

    async with stream(monkeypatch, rehearse=rehearse, pushed=pushed) as (_, solves, out, _back):

        async def solve(seq):
            out.say(FRAME)
            assert await out.hear(1) == acks(seq)
            solves.put_nowait(None)

        out.say(wire.ChangeOptions(options={"fields": 3}, confirm=True))
        await solve(0)
        out.say(wire.ChangeOptions(options={"brightness": 2}))
        await solve(1)
        compiled.set()
        (applied,) = await out.hear(1)
        await solve(2)
    seen = [(options["fields"], options["brightness"]) for _, options in pushed]
    assert (seen, applied.options) == ([(2, 1), (2, 2), (3, 2)], pushed[2][1])


@on_a_loop
async def test_options_that_fail_to_compile_leave_the_stream_as_it_was(monkeypatch):
    def rehearse():
        raise MemoryError("full")

    pushed = []
    async with stream(monkeypatch, rehearse=rehearse, pushed=pushed) as (_, solves, out, back):
        out.say(wire.ChangeOptions(options={"fields": 3}))
        assert "LUMASTACK_MAX_MEMORY_BYTES" in (await out.hear(1))[0].detail
        out.say(FRAME)
        solves.put_nowait(None)
        assert await back.hear(1) == [0]
    assert pushed[0][1]["fields"] == 2


@on_a_loop
async def test_packets_are_decoded_although_their_frames_are_dropped(monkeypatch):
    encoder, pushed = PacketEncoder("h264", 4), []
    packets = [encoder.encode(Frame(rig.picture(3 * index))) for index in range(5)]
    first, *rest = (wire.encode_frame(wire.Published(each, is_packet=True)) for each in packets)
    async with stream(monkeypatch, pushed=pushed, codec="h264") as (_, solves, out, back):
        out.say(first)
        assert await out.hear(1) == acks(0)
        out.say(*rest)
        dropped = sorted(await out.hear(3), key=lambda ack: ack.seq)
        assert dropped == acks(1, 2, 3, dropped=True)
        for seq in (0, 4):
            solves.put_nowait(None)
            assert await back.hear(1) == [seq]
    assert np.abs(pushed[1][0].pixels.astype(int) - rig.picture(12)).mean() < 2


@on_a_loop
async def test_the_next_frame_is_fitted_while_this_one_is_solved_and_none_is_copied(monkeypatch):
    fitted, pushed, fit_frame = threading.Event(), [], intake.fit_frame
    monkeypatch.setattr(intake, "fit_frame", lambda *given: (fit_frame(*given), fitted.set())[0])
    async with stream(monkeypatch, pushed=pushed) as (_, solves, out, back):
        out.say(FRAME)
        await out.hear(1)
        out.say(wire.encode_frame(wire.Published(rig.picture()[::2, ::2])))
        assert await asyncio.to_thread(fitted.wait, rig.PATIENCE)
        for seq in range(2):
            solves.put_nowait(None)
            assert await back.hear(1) == [seq]
    assert np.shares_memory(pushed[0][0].pixels, np.frombuffer(FRAME, np.uint8))
    assert pushed[1][0].pixels.shape == (24, 32, 3)


@on_a_loop
async def test_a_change_that_a_later_one_outdates_is_not_waited_for(monkeypatch):
    began, released, calls = threading.Event(), threading.Event(), []

    def rehearse():
        calls.append(None)
        if len(calls) == 1:
            began.set()
            released.wait(rig.PATIENCE)

    async with stream(monkeypatch, rehearse=rehearse) as (hub, _, out, _back):
        out.say(wire.ChangeOptions(options={"fields": 3}))
        await asyncio.to_thread(began.wait, rig.PATIENCE)
        assert hub.statuses()[0].compiling
        out.say(wire.ChangeOptions(options={"fields": 4}, confirm=True))
        (applied,) = await out.hear(1)
        assert (applied.options["fields"], hub.statuses()[0].compiling) == (4, False)
        released.set()


@on_a_loop
async def test_a_decoder_whose_pictures_are_refused_lets_go_of_them():
    settings, encoder = Settings(max_memory_bytes=10**6), PacketEncoder("h264")
    recipe = make_recipe(rig.DISPLAY, None, {}, video=True)
    packets = [encoder.encode(Frame(np.zeros((512, 512, 3), np.uint8))) for _ in range(2)]
    key, following = (wire.encode_frame(wire.Published(each, is_packet=True)) for each in packets)
    with closing(intake.Intake("h264", settings)) as taking:
        with pytest.raises(InputError, match="LUMASTACK_MAX_MEMORY_BYTES"):
            await taking.take(0, key, recipe)
        with pytest.raises(InputError, match="key frame"):
            await taking.take(1, following, recipe)
