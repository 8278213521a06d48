import pytest

from lumastack_server.streams.statistics import Meter, Statistics


def test_the_rate_is_recent_and_falls_when_frames_stop():
    clock, totals = [0.0], Statistics()
    meter = Meter(totals, lambda: clock[0])
    assert (meter.frame_rate, meter.solve_ms) == (0, None)
    for period in [1.0] * 10 + [0.02] * 60:
        clock[0] += period
        meter.count_solve(1, period / 2)
    assert (meter.frame_rate, meter.solve_ms) == pytest.approx((50, 10))
    assert (totals.frames["solved"], totals.solve_seconds) == pytest.approx((70, 5.6))
    clock[0] += 1.2
    assert meter.frame_rate == pytest.approx(25, rel=0.02)
    clock[0] += 2
    assert (meter.frame_rate, meter.frame_age) == pytest.approx((0, 3.2))
    for _ in range(3):
        clock[0] += 0.1
        meter.count_solve(1, 0.01)
    assert meter.frame_rate == pytest.approx(10)
