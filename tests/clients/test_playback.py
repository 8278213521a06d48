from itertools import islice

import numpy as np
import pytest

from lumastack.playback import looped, paced
from lumastack_formats.image.frame import Frame


def frames(*times):
    return [Frame(np.zeros((1, 1, 3)), time=time) for time in times]


@pytest.mark.parametrize(
    ("times", "expected"),
    [((0, 1, 2), [0, 1, 2, 3, 4, 5, 6]), ((0,), np.arange(7) / 30), ((), [])],
)
def test_times_run_on_through_a_loop(times, expected):
    assert [frame.time for frame in islice(looped(frames(*times)), 7)] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("catch_up", "expected"), [(True, [0, 1, 3.5, 3.5, 6]), (False, [0, 1, 3.5, 4.5, 7.5])]
)
def test_no_frame_is_early_and_a_stall_is_made_up_only_on_request(catch_up, expected):
    waits, sent = [100.0], []
    video = frames(0, 1, 2, 3, 6)
    for frame in paced(video, catch_up=catch_up, now=lambda: sum(waits), sleep=waits.append):
        sent.append(sum(waits) - 100)
        waits.append(2.5 if frame.time == 1 else 0)
    assert sent == expected
