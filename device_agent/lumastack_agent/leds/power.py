"""White balance and the current limit."""

from collections.abc import Sequence
from typing import cast

import numpy as np
from numpy.typing import NDArray

from lumastack_agent.leds.settings import ControllerSettings, PowerSettings
from lumastack_agent.leds.wiring import Wiring
from lumastack_formats.display import Display
from lumastack_formats.errors import InputError
from lumastack_formats.layers import Codes

_BISECTION_STEPS = 8


class Governor:
    """Limits current by dimming a whole frame, until no field overloads any supply.

    A pixel's colour is a mix of the fields, so dimming one field alone would change its hue.
    """

    def __init__(
        self,
        power: PowerSettings,
        controllers: Sequence[ControllerSettings],
        wirings: Sequence[Wiring],
        display: Display,
    ) -> None:
        backlight = display.backlight
        self.limited_frames = 0
        self._gains = np.ones((backlight.count, backlight.colours))
        shares = [np.full(backlight.count, 1 / power.max_amps)] if power.max_amps else []
        for settings, wiring in zip(controllers, wirings, strict=True):
            if gains := settings.white_balance:
                key = f"the white_balance of {settings.label}"
                self._gains[wiring.leds] = _for_each_colour(gains, key, display)
            if settings.max_amps:
                shares.append(np.zeros(backlight.count))
                shares[-1][wiring.leds] = 1 / settings.max_amps
        self._shares = np.array(shares).reshape(-1, backlight.count)
        """(supplies, leds) share of a supply that one ampere takes."""
        milliamps = _for_each_colour(power.milliamps or (0,), "power.milliamps", display)
        self._amps_per_code = milliamps / 1000 / backlight.max_code
        self._idle = not shares and bool((self._gains == 1).all())

    def adjust(self, backlight: Codes) -> Codes:
        """(fields, leds, colours) codes, balanced and within every limit."""
        if self._idle:
            return backlight
        wanted = backlight * self._gains
        codes = np.rint(wanted)
        if self._peak_supply_load(codes) > 1:
            self.limited_frames += 1
            codes = self._brightest_that_fits(wanted)
        return cast(Codes, codes.astype(backlight.dtype))

    def _brightest_that_fits(self, wanted: NDArray[np.float64]) -> NDArray[np.float64]:
        # Rounding can add current, so the limit is checked on whole codes.
        fits, too_much = 0.0, min(1.0, 2 / self._peak_supply_load(wanted))
        for _ in range(_BISECTION_STEPS):
            factor = (fits + too_much) / 2
            if self._peak_supply_load(np.rint(wanted * factor)) <= 1:
                fits = factor
            else:
                too_much = factor
        return np.rint(wanted * fits)

    def _peak_supply_load(self, codes: NDArray[np.float64]) -> float:
        """The greatest share of any supply that any field takes."""
        return float(((codes @ self._amps_per_code) @ self._shares.T).max(initial=0)) - 1e-9


def _for_each_colour(values: Sequence[float], key: str, display: Display) -> NDArray[np.float64]:
    count = display.backlight.colours
    if len(values) not in (1, count):
        raise InputError(
            f"{key} has {len(values)} values: give {count}, one for each LED colour of "
            f"{display.name}"
        )
    return np.broadcast_to(np.array(values, np.float64), count)
