import pytest

from lumastack_agent.leds.settings import ControllerSettings
from lumastack_agent.playback.switches import check_links
from lumastack_formats.errors import InputError
from lumastack_formats.layers.schedule import Schedule


def test_a_schedule_is_checked_against_each_tile_in_its_own_protocol(grid):
    levels = [[level] for level in range(4)]
    schedule = Schedule(display=grid(16, 16), delay_ms=0, led_segments=[0] * 256, levels=levels)
    half = {"tile": {"columns": 16, "rows": 8}}
    check_links(schedule, [ControllerSettings(port="COM3", **half)])
    for keys in ({}, {"protocol": "adalight", **half}):
        with pytest.raises(InputError, match=r"leaves 2\.08 ms"):
            check_links(schedule, [ControllerSettings(port="COM3", **keys)])
