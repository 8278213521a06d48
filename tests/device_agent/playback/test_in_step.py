"""A long run of the whole agent on a virtual clock, with faults on every side."""

import random
import threading
from collections import deque

import numpy as np
import pytest

from lumastack_agent.leds import open_leds
from lumastack_agent.leds.board_model import BoardModel, ModelPort
from lumastack_agent.playback.player import Player
from lumastack_agent.rig import Rig
from lumastack_agent.sources.inbox import Inbox
from lumastack_formats.layers import Layers
from lumastack_formats.protocol import wire

HZ = 99.9
FRAME_S = 0.04
KINDS = 100
"""Distinct frames. Both the panel and the LEDs of each field spell its number."""


class Stage:
    """The network, the screen's faults and the cable, and a log of what was shown and lit."""

    def __init__(self, screen, recipe, fields):
        self.screen, self.clock, self.fields = screen, screen.clock, fields
        self.random, self.recipe = random.Random(0), recipe
        self.board, self.inbox = BoardModel(3, 3, 4), Inbox(self.clock, 0.04)
        self.inbox.receive(wire.encode_text(wire.Stream.of(recipe)))
        self.sent, self.on_the_way = 0, deque()
        self.shown, self.lit, self.stalls, self.corrupted = [], [], 0, 0
        self.screen_flip, screen.flip, screen.poll = screen.flip, self.flip, self.poll

    def poll(self):
        now = self.clock.now()
        while self.sent * FRAME_S <= now:
            delay = self.random.uniform(0, 0.3 if self.random.random() < 0.01 else 0.02)
            self.on_the_way.append((self.sent * FRAME_S + delay, self.sent))
            self.sent += 1
        while self.on_the_way and self.on_the_way[0][0] <= now:
            self.inbox.receive(self.message(self.on_the_way.popleft()[1]))
        return len(self.shown) < self.fields

    def message(self, seq):
        numbers = np.array([1, 2], np.uint8) + 2 * (seq % KINDS)
        backlight = np.zeros((2, 3, 3), np.uint8)
        backlight[:, 0, 0], backlight[:, 0, 1] = numbers >> 4, numbers & 15
        layers = Layers(numbers.reshape(2, 1, 1, 1, 1), backlight, self.recipe, seq * FRAME_S)
        return wire.encode_layers(layers, seq)

    def flip(self, layer):
        number = self.screen.held[0][0]
        if number and self.random.random() < 0.01:  # The host is too late for the refresh.
            self.clock.sleep(self.random.uniform(1, 4) / HZ)
        self.screen_flip(layer)
        if number:
            self.shown.append((self.clock.now(), number))
        if number and self.random.random() < 0.002:  # The picture is up, and the host sleeps on.
            self.clock.sleep(self.random.choice([0.3, 0.6, 1.5, 5.2]) / HZ)
            self.stalls += 1

    def damage(self, data):
        self.note_light()
        if self.random.random() < 0.005:
            self.corrupted += 1
            at = self.random.randrange(len(data))
            other = self.random.choice([b"", bytes([data[at] ^ self.random.randrange(1, 256)])])
            return data[:at] + other + data[at + 1 :]
        return data

    def note_light(self):
        """Called before anything reaches the board: what it lit since it last heard something."""
        board, now = self.board, self.clock.now()
        since, self.noted = max(getattr(self, "noted", 0), board.lit_from), now
        if board.shown is not None and since < (until := min(board.lit_until, now)):
            self.lit.append((since, until, 16 * int(board.shown[0, 0]) + int(board.shown[0, 1])))


@pytest.mark.parametrize(
    ("fields", "timing"), [(100_000, {}), (5_000, {"delay_ms": 3, "duty": 0.46})]
)
@pytest.mark.slow
def test_no_panel_field_is_lit_by_another_fields_leds(
    clock, make_screen, make_layers, fields, timing
):
    stage = Stage(make_screen(HZ), make_layers(0, width=1, height=1).recipe, fields)
    rig = Rig(controllers=[{"port": "model"}], timing=timing)
    with open_leds(
        rig, print, clock, lambda *_: ModelPort(stage.board, clock, stage.damage)
    ) as leds:
        player = Player(stage.inbox, stage.screen, leds, clock, print, timing=rig.timing)
        player.play(threading.Event())
    summary = player.summarise()
    flips, numbers = np.transpose(stage.shown)
    since, until, lights = np.transpose(stage.lit)

    assert summary.fields == fields
    assert (numbers[::2] % 2 == 1).all(), "frames begin with their first field"
    assert (numbers[1::2] == numbers[::2] + 1).all(), "frames are whole"
    gaps = np.round(np.diff(flips) * HZ) - 1
    assert summary.missed_vsyncs == gaps.sum() > fields / 100
    assert min(summary.late_frames, summary.dropped, summary.leds["dark_fields"]) > fields / 1000

    # Every stretch of light begins on its own panel field, or is the end of one that did.
    first = np.searchsorted(flips, since + 1e-6) - 1
    assert (numbers[first] == lights).all()
    assert len(set(first)) > 0.98 * fields
    overrun = until - np.append(flips, np.inf)[first + 1]
    if timing:
        assert overrun.max() < 1e-5
    else:
        # A board that hears nothing after a flip cannot know of it, and stops within a refresh.
        assert overrun.max() < 1.01 / HZ
        assert np.sum(overrun > 1e-5) <= stage.stalls + stage.corrupted
