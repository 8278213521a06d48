"""The player with a scan schedule, on a virtual clock."""

import re
import threading
from itertools import pairwise

import numpy as np
import pytest

import lumastack
from lumastack_agent.leds.board_model import BoardModel
from lumastack_agent.leds.no_leds import NoLeds
from lumastack_agent.leds.protocol import Blank, Latch, Load
from lumastack_agent.playback.player import Player
from lumastack_agent.playback.switches import check_link
from lumastack_agent.run import run_agent
from lumastack_agent.sources import HeldFrames
from lumastack_agent.timing.settings import TimingSettings
from lumastack_formats.errors import InputError
from lumastack_formats.layers import Layers, Recipe
from lumastack_formats.layers.schedule import Schedule

PERIOD = 0.01
SEGMENTS = [0, 0, 1]
LEVELS = [[15, 0]] * 4 + [[6, 15]] + [[0, 15]] * 3 + [[0, 9], [0, 0]]
"""Slots of a millisecond."""


def schedule_for(layers, delay_ms=4.3, levels=LEVELS):
    display = layers.recipe.display
    return Schedule(display=display, delay_ms=delay_ms, led_segments=SEGMENTS, levels=levels)


class Bench(NoLeds):
    """A panel that takes 1.5 ms to draw, and LEDs that take 0.6 ms to load."""

    def __init__(self, screen):
        self.clock, self.screen, self.latches = screen.clock, screen, []
        screen.draw_s = 0.0015

    def play(self, schedule, frames):
        source, timing = HeldFrames(frames, lambda _: False), TimingSettings()
        player = Player(
            source, self.screen, self, self.clock, print, timing=timing, schedule=schedule
        )
        player.play(threading.Event(), until_end=True)
        self.flips = [time for time, *_ in self.screen.flips[-player.summarise().fields :]]

    def lit_at(self, time):
        return [codes for since, codes in self.latches if since <= time][-1]

    def prepare(self, display, loads_per_second):
        self.loads_per_second = loads_per_second

    def load(self, codes):
        self.loaded = codes
        self.clock.sleep(0.0006)

    def latch(self, delay_s, on_s):
        self.latches.append((self.clock.now() + delay_s, self.loaded))
        self.loaded = None


@pytest.mark.parametrize("hz", [None, 100])
@pytest.mark.parametrize("delay_ms", [0, 0.9, 4.3, 5.1, 5.9, 9.5])
def test_each_slot_lights_its_own_fields_codes(clock, make_screen, make_layers, delay_ms, hz):
    frames = [make_layers(seed) for seed in range(3)]
    bench = Bench(make_screen(hz))
    bench.play(schedule_for(frames[0], delay_ms), frames)
    assert bench.loads_per_second == 5 / PERIOD
    np.testing.assert_allclose(np.diff(bench.flips), PERIOD)
    fields = np.concatenate([frame.backlight for frame in frames])
    for flip, codes in zip(bench.flips, fields, strict=True):
        for slot, levels in enumerate(np.array(LEVELS)):
            expected = np.round(codes * levels[SEGMENTS, None] / 15)
            for within in (0.01, 0.99):
                time = flip + (delay_ms + slot + within) / 1000
                np.testing.assert_array_equal(bench.lit_at(time), expected)
    assert clock.now() >= bench.flips[-1] + PERIOD + delay_ms / 1000 - 1e-9
    assert len(bench.latches) <= 5 * (len(fields) + 1)


def test_a_schedule_for_another_display_lights_nothing(make_screen, make_layers):
    bench = Bench(make_screen())
    with pytest.raises(InputError, match="another picture size"):
        bench.play(schedule_for(make_layers(0, height=20)), [make_layers(0)])
    assert not bench.latches


def test_a_slow_link_is_told_how_many_slots_it_can_carry(make_layers):
    layers = make_layers(0)
    with pytest.raises(InputError, match=r"leaves 1 ms.*230400 baud") as refusal:
        check_link(schedule_for(layers), 230_400)
    check_link(schedule_for(layers), 2_000_000)
    slots = int(re.search(r"--slots (\d+)", str(refusal.value))[1])
    for delay_ms in np.arange(0, 10, 0.25):
        check_link(schedule_for(layers, delay_ms, [[n, n] for n in range(slots)]), 230_400)


def test_a_load_cannot_span_the_flip(make_layers):
    levels = [[15, 0], [0, 15]]
    check_link(schedule_for(make_layers(0), 0.5, levels), 115_200)
    with pytest.raises(InputError, match=r"leaves 2\.5 ms"):
        check_link(schedule_for(make_layers(0), 2.5, levels), 115_200)


def test_the_agent_plays_a_computed_schedule_through_its_port(
    scripted_server, messages, board, tmp_path, monkeypatch
):
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    backlight = {"columns": 2, "rows": 2, "leds": "white", "spread": {"kind": "block"}}
    panel = {"width": 8, "height": 6, "filters": "rgb"}
    display = lumastack.load_display({"field_rate_hz": 120, "panel": panel, "backlight": backlight})
    frame = Layers(
        np.zeros((1, 1, 6, 8, 3), np.uint8),
        np.array([[[250], [200], [150], [100]]], np.uint8),
        Recipe(display=display, method="dimming", options={}),
    )
    board.model = BoardModel(leds=4, colours=1, bits=8)
    rig, path = tmp_path / "rig.toml", tmp_path / "scan.json"
    lumastack.write_schedule(path, lumastack.scan(display, luminance=0.4, slots=2).schedule)
    given = {"server": scripted_server(messages(frame)), "config": rig, "schedule": path}
    rig.write_text(f'[[controllers]]\nport = "{board.port}"\nbaud = 9600')
    with pytest.raises(InputError, match="9600 baud"):
        run_agent("wall", frames=1, **given)
    rig.write_text(f'[[controllers]]\nport = "{board.port}"')
    run_agent("wall", frames=1, **given)
    received = board.read_until(
        lambda got: got[-1] == Blank() and any(isinstance(each, Latch) for each in got)
    )
    lit = [
        load.codes.ravel().tolist()
        for load, after in pairwise(received)
        if isinstance(load, Load) and isinstance(after, Latch) and load.codes.any()
    ]
    assert lit == [[200, 160, 0, 0], [0, 0, 120, 80]]
