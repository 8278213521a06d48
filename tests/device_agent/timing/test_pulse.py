"""The whole agent on a virtual clock gives the light that a display's flash asks for."""

import threading

import numpy as np
import pytest

from lumastack_agent.leds import open_leds
from lumastack_agent.leds.board_model import BoardModel, ModelPort
from lumastack_agent.playback.player import Player
from lumastack_agent.rig import Rig
from lumastack_agent.sources import HeldFrames
from lumastack_formats.display.loading import parse_display
from lumastack_formats.errors import InputError
from lumastack_formats.layers import Layers, Recipe

FIELDS = 6


@pytest.fixture
def play(clock, make_screen, make_layers):
    """Each field's (start, end) of light in ms after its own flip, and the notices."""

    def play(flash, **timing):
        plain = make_layers(0, fields=FIELDS)
        profile = plain.recipe.display.model_dump()
        profile["backlight"]["flash"] = flash and {"delay_ms": flash[0], "duty": flash[1]}
        codes = np.broadcast_to(np.arange(FIELDS, dtype=np.uint8)[:, None, None], (FIELDS, 3, 3))
        frame = Layers(plain.panel, codes, Recipe(display=parse_display(profile), method="any"))
        board, screen, lit, notices = BoardModel(3, 3, 4), make_screen(), {}, []

        def watch(data):
            if board.shown is not None:
                lit[board.shown[0, 0]] = board.lit_from, min(board.lit_until, clock.now())
            return data

        rig = Rig(controllers=[{"port": "model"}], timing=timing)
        with open_leds(rig, print, clock, lambda *_: ModelPort(board, clock, watch)) as leds:
            source = HeldFrames([frame], lambda _: False)
            player = Player(source, screen, leds, clock, notices.append, timing=rig.timing)
            player.play(threading.Event(), until_end=True)
        flips = np.array([time for time, *_ in screen.flips[-FIELDS:]])
        return 1000 * (np.array([lit[n] for n in range(FIELDS)]) - flips[:, None]), notices

    return play


@pytest.mark.parametrize(
    ("flash", "timing", "lit"),
    [
        ((2, 0.5), {}, (2, 7)),
        ((6, 0.46), {}, (6, 10.6)),
        ((3, 1), {}, (3, 13)),
        ((6, 0.46), {"latency_ms": 13}, (19, 23.6)),
        ((6, 0.46), {"delay_ms": 6, "duty": 0.46}, (6, 10.6)),
        (None, {"delay_ms": 3}, (3, 10)),
        (None, {"delay_ms": 3, "latency_ms": 12}, (15, 22)),
        (None, {"delay_ms": 3, "latency_ms": 8}, (11, 18)),
        (None, {"delay_ms": 3, "duty": 0.5, "latency_ms": 4}, (7, 12)),
    ],
)
def test_a_field_is_lit_for_its_flash_after_the_monitors_latency(play, flash, timing, lit):
    times, notices = play(flash, **timing)
    np.testing.assert_allclose(times, [lit] * FIELDS, atol=0.01)
    assert not [line for line in notices if "flash" in line]


def test_the_flash_overrules_the_rig_file_and_the_user_is_told(play):
    times, notices = play((6, 0.46), delay_ms=0, duty=0.46)
    np.testing.assert_allclose(times, [(6, 10.6)] * FIELDS, atol=0.01)
    (notice,) = [line for line in notices if "flash" in line]
    assert "rig file's timing.delay_ms = 0: " in notice
    assert "timing.latency_ms" in notice


def test_a_flash_that_leaves_no_time_to_draw_is_refused(play):
    with pytest.raises(InputError, match=r"6 ms past a flip.*backlight\.flash\.duty"):
        play((7, 0.9))
