from dataclasses import replace

import pytest

from lumastack_agent.sources import HeldFrames
from lumastack_agent.sources.timetable import Timetable
from lumastack_formats.layers.file import LayersFile, write_layers


@pytest.mark.parametrize(
    ("times", "loop", "expected", "dropped"),
    [
        ([5, 5.04, 5.08], False, [0, 0, 1, 1, 2, 2], 0),
        ([0, 0.04, 0.08], True, [0, 0, 1, 1, 2, 2, 0, 0, 1, 1], 0),
        ([0, 0.02, 0.12], False, [0, 1, 1, 1, 1, 1, 2, 2, 2], 0),
        ([0, 0.007, 0.014, 0.021, 0.04], False, [0, 3, 4], 2),
        ([0, 0, 0], False, [0, 1, 2], 0),
        ([0], True, [0] * 10, 0),
    ],
)
def test_frames_keep_their_times(clock, make_layers, tmp_path, times, loop, expected, dropped):
    """Each frame that is shown takes 20 ms."""
    frames = [replace(make_layers(seed), time=time) for seed, time in enumerate(times)]
    write_layers(tmp_path / "film.npz", frames)
    numbers, shown = {frame.panel.tobytes(): n for n, frame in enumerate(frames)}, []
    with LayersFile(tmp_path / "film.npz") as stored:
        timetable = Timetable(stored, clock, loop)
        source = HeldFrames(timetable.frames(), timetable.hold)
        while len(shown) < 10 and ((layers := source.take()) or not source.exhausted):
            shown.append(numbers[layers.panel.tobytes()] if layers else shown[-1])
            clock.sleep(0.02)
    assert (shown, timetable.dropped) == (expected, dropped)
