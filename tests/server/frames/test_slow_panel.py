"""Every picture of a video shows what a slow panel keeps of the frame before."""

import asyncio

import numpy as np
import pytest
import pyvips

import lumastack
from lumastack.cli.app import run
from lumastack_formats.image.frame import Frame
from lumastack_formats.layers import Layers, Recipe
from lumastack_formats.layers.file import writing_layers
from lumastack_formats.media import open_media
from lumastack_server.frames.solved import SolvedFrame
from lumastack_server.streams.broadcast import Solved
from lumastack_server.streams.channel import Channel

DISPLAY = lumastack.Display(
    field_rate_hz=100,
    panel={"width": 64, "height": 48, "filters": "none", "response_ms": 10},
    backlight={
        "columns": 1,
        "rows": 1,
        "leds": "white",
        "spread": {"kind": "uniform"},
        "flash": {},
    },
)
WHITE, BLACK = (
    Layers(
        np.full((1, 1, 48, 64, 1), code, np.uint8),
        np.full((1, 1, 1), 255, np.uint8),
        Recipe(display=DISPLAY, method="general"),
        time,
    )
    for code, time in ((255, 0.0), (0, 0.01))
)
HALF = pytest.approx(188, abs=3)
"""The sRGB code of black after white, on a panel that takes a whole field."""


def level(encoded):
    return pyvips.Image.new_from_buffer(encoded, "").avg()


def test_a_jobs_frame():
    frame = SolvedFrame(1, Frame(np.zeros((48, 64, 3), np.float32)), BLACK, WHITE)
    assert level(frame.png("seen", 0, 0, 0)) == HALF


def test_a_streams_preview():
    async def preview():
        channel = Channel("wall")
        with channel.broadcasting(WHITE.recipe, None) as broadcast:
            broadcast.show([Solved(0, WHITE)])
            broadcast.show([Solved(1, BLACK)])
            return await channel.preview()

    assert level(asyncio.run(preview())) == HALF


def test_a_simulated_file(tmp_path):
    stored, picture, video = (str(tmp_path / name) for name in ("a.npz", "a.png", "a.mp4"))
    with writing_layers(stored) as writer:
        writer.add(WHITE)
        writer.add(BLACK)
    assert run(["simulate", stored, "-o", picture, "--frame", "1"]) == 0
    assert pyvips.Image.new_from_file(picture).avg() == HALF
    assert run(["simulate", stored, "-o", video]) == 0
    with open_media(video) as media:
        assert [frame.linear().mean() for frame in media] == pytest.approx([1, 0.5], abs=0.02)
