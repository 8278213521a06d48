from dataclasses import replace

import numpy as np
import pytest

from lumastack_agent.sources.jitter import JitterBuffer


@pytest.fixture
def play(make_layers):
    """When each frame is taken, by its number, if the buffer is asked every millisecond."""
    frame = make_layers(0)

    def play(buffer, arrivals, times):
        taken, coming = {}, list(enumerate(zip(arrivals, times, strict=True)))
        for now in np.arange(0, max(arrivals) + 0.2, 0.001):
            while coming and coming[0][1][0] <= now:
                number, (_, time) = coming.pop(0)
                buffer.add(replace(frame, time=time, report={"number": number}), now)
            if layers := buffer.take(now):
                taken[layers.report["number"]] = now
        assert len(taken) + buffer.dropped == len(arrivals)
        return taken

    return play


def test_frames_that_arrive_unevenly_leave_at_their_own_times(play):
    times, jitter = np.arange(100) / 25, np.random.default_rng(0).uniform(0, 0.035, 100)
    jitter[::10] = 0
    buffer = JitterBuffer(0.04)
    taken = play(buffer, times + jitter, times + 7000)
    np.testing.assert_allclose(list(taken.values()), times + 0.04, atol=0.0021)
    assert buffer.late == 0


@pytest.mark.parametrize("stall_s", [0.5, 3])
def test_a_stall_leaves_no_backlog(play, stall_s):
    times = np.arange(250) / 50
    arrivals = np.where((times > 1) & (times < 1 + stall_s), 1 + stall_s, times)
    buffer = JitterBuffer(0.04)
    taken = play(buffer, arrivals, times)
    behind = [now for number, now in taken.items() if now - times[number] > 0.045]
    assert max(behind) < 1 + stall_s + 0.055
    assert buffer.dropped >= 50 * stall_s - 15
    assert set(range(205, 250)) <= taken.keys()


@pytest.mark.parametrize("step", [0, -1, 0.001, 0.2, 1e9])
def test_no_times_can_hold_a_frame_for_longer_than_the_buffer(play, step):
    arrivals = np.arange(40) / 20
    buffer = JitterBuffer(0.04)
    taken = play(buffer, arrivals, np.arange(40) * step)
    assert (np.array(list(taken.values())) - arrivals <= 0.0421).all()
    assert bool(buffer.late) == (step == 0.001)


def test_a_full_buffer_still_gives_frames(play):
    times = np.arange(100) / 100
    assert len(play(JitterBuffer(0.1, max_bytes=3000), times, times)) >= 9
