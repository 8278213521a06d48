"""Turn a scan schedule into the LED switches between one flip and the next."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from lumastack_agent.leds.budget import BITS_A_BYTE
from lumastack_agent.leds.protocol import field_bytes
from lumastack_agent.leds.settings import ControllerSettings
from lumastack_agent.leds.stock.protocols import awa
from lumastack_formats.errors import InputError
from lumastack_formats.layers.schedule import Schedule

_HOST_S = 0.0003
"""Allowed for the host to make a packet and to see that it has left."""


@dataclass(frozen=True, eq=False)
class Switch:
    seconds: float
    """After the flip."""
    levels: NDArray[np.uint32]
    """(segments,)"""
    carried_over: bool
    """Whether it lights the field before that flip."""


def list_switches(schedule: Schedule) -> list[Switch]:
    """In order of time: one where a field's light begins, and one wherever a level changes."""
    levels, period = np.array(schedule.levels, np.uint32), 1 / schedule.display.field_rate_hz
    changes = np.flatnonzero((levels[1:] != levels[:-1]).any(axis=1)) + 1
    switches = []
    for slot in (0, *changes.tolist()):
        flips, seconds = divmod(schedule.delay_ms / 1000 + slot * period / len(levels), period)
        switches.append(Switch(seconds, levels[slot], carried_over=flips > 0))
    return sorted(switches, key=lambda switch: switch.seconds)


def list_gaps(switches: list[Switch], period: float) -> list[float]:
    """Seconds from the flip to the first switch, between the switches, and on to the next flip."""
    times = [0, *(switch.seconds for switch in switches), period]
    return [later - earlier for earlier, later in pairwise(times)]


def check_links(schedule: Schedule, controllers: Iterable[ControllerSettings]) -> None:
    """`check_link` for the tile of each serial controller."""
    backlight = schedule.display.backlight
    for each in controllers:
        leds = each.tile.columns * each.tile.rows if each.tile else backlight.count
        leds = max(each.ledmap.places) + 1 if each.ledmap else leds
        if each.protocol == "lumastack":
            check_link(schedule, each.baud, field_bytes(leds, backlight.colours, backlight.bits))
        elif each.port:  # AWA's frame is the longest of the others, by a few bytes.
            check_link(
                schedule, each.baud, len(awa(bytes(3))) + leds * max(backlight.colours, 3) - 3
            )


def check_link(schedule: Schedule, baud: int, size: int | None = None) -> None:
    """Refuse a schedule that leaves no time to send one of its switches.

    A switch is `size` bytes: by default, the whole backlight in our protocol.
    """
    backlight, period = schedule.display.backlight, 1 / schedule.display.field_rate_hz
    size = size or field_bytes(backlight.count, backlight.colours, backlight.bits)
    needed = size * BITS_A_BYTE / baud + _HOST_S
    first, *between, last = list_gaps(list_switches(schedule), period)
    # A load cannot span the flip, so it goes on the side with more room: half a slot or more.
    room = min([max(first, last), *between])
    if room < needed:
        slots = int(period / (2 * needed))
        cure = f"make it with `lumastack scan --slots {slots}`, or " if slots > 1 else ""
        raise InputError(
            f"the schedule leaves {room * 1000:.3g} ms for a switch of the LEDs, which takes "
            f"{needed * 1000:.3g} ms at {baud} baud: {cure}use a faster link"
        )
