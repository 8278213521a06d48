"""Check that a controller's link has the bandwidth for a field rate, and suggest a cure."""

import bisect
import math
from collections.abc import Callable

from lumastack_agent.leds.settings import ControllerSettings
from lumastack_formats.errors import InputError

BITS_A_BYTE = 10
"""With the start and stop bits."""
_ETHERNET_BITS = 100e6
"""What a DDP controller is taken to have at best."""


def loads_that_fit(settings: ControllerSettings, size: int) -> float:
    """How many loads of `size` bytes the link carries in a second."""
    is_network = settings.protocol == "ddp"
    bytes_a_second = _ETHERNET_BITS / 8 if is_network else settings.baud / BITS_A_BYTE
    return min(bytes_a_second / size, settings.max_rate_hz or math.inf)


def check_rate(
    settings: ControllerSettings, leds: int, size_of: Callable[[int], int], rate: float
) -> None:
    """Refuse `rate` loads a second if they do not fit. `size_of` gives the bytes for some LEDs."""
    if settings.max_rate_hz and rate > settings.max_rate_hz:
        raise InputError(
            f"{settings.label} shows {settings.max_rate_hz:g} loads a second (max_rate_hz), and "
            f"{rate:g} are needed: lower the display's field rate, or use a faster controller"
        )
    fitting = loads_that_fit(settings, size_of(leds))
    if rate <= fitting:
        return
    most = bisect.bisect(
        range(1, leds), False, key=lambda count: loads_that_fit(settings, size_of(count)) < rate
    )
    cures = [f"{int(fitting)} loads a second"] if fitting >= 1 else []
    if most:
        cures.append(f"{most} LEDs on this controller")
    link = "100 Mbit/s"
    if settings.protocol != "ddp":
        link = f"{settings.baud} baud"
        cures.append(f"{math.ceil(size_of(leds) * BITS_A_BYTE * rate)} baud")
    raise InputError(
        f"{settings.label} cannot take {rate:g} loads a second of {size_of(leds)} bytes at "
        f"{link}: {', or '.join(cures)} would fit"
    )
