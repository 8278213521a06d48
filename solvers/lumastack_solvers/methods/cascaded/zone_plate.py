"""The modulation transfer function, from a zone plate (Heide et al. 2014, section 5.2)."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class Transfer(NamedTuple):
    """The share of the plate's contrast that is kept in each ring, measured in two ways."""

    frequency: NDArray[np.float64]
    """Cycles a pixel of the picture."""
    rms: NDArray[np.float64]
    """The ratio of the RMS contrasts, in which aliases count as contrast."""
    alias_free: NDArray[np.float64]
    """The slope of the light against the plate, which leaves aliases out."""


def zone_plate(side: int) -> NDArray[np.float32]:
    """(side, side, 3) light (1 + cos(c r²)) / 2, which reaches Nyquist at the edges."""
    light = (1 + np.cos(np.pi * _radius(side) ** 2 / side)) / 2
    return np.repeat(light[..., None], 3, axis=2).astype(np.float32)


def modulation_transfer(seen: NDArray[Any], rings: int = 16) -> Transfer:
    """Of the (side, side, 3) light that a display gives for the plate.

    The middle is left out: it holds less than one wave.
    """
    side = len(seen)
    ring, plate = (_radius(side) * 2 * rings / side).astype(int), zone_plate(side)[..., 0]
    light = seen.mean(axis=2)
    pairs = [(plate[ring == n], light[ring == n]) for n in range(1, rings)]
    return Transfer(
        frequency=(np.arange(1, rings) + 0.5) / (2 * rings),
        rms=np.array([shown.std() / wanted.std() for wanted, shown in pairs], np.float64),
        alias_free=np.array([np.polyfit(wanted, shown, 1)[0] for wanted, shown in pairs]),
    )


def _radius(side: int) -> NDArray[np.float64]:
    return np.asarray(np.hypot(*(np.indices((side, side)) + 0.5 - side / 2)))
