"""The modulation transfer function, from a zone plate (Heide et al. 2014, section 5.2)."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def zone_plate(side: int) -> NDArray[np.float32]:
    """(side, side, 3) light (1 + cos(c r²)) / 2, which reaches Nyquist at the edges."""
    light = (1 + np.cos(np.pi * _radius(side) ** 2 / side)) / 2
    return np.repeat(light[..., None], 3, axis=2).astype(np.float32)


def modulation_transfer(
    seen: NDArray[Any], rings: int = 16
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Frequencies in cycles a pixel of the picture, and the share of the plate's contrast kept.

    In each ring, what was seen is regressed on the plate, so aliases do not count as contrast.
    The middle is left out: it holds less than one wave.
    """
    side = len(seen)
    ring, plate = (_radius(side) * 2 * rings / side).astype(int), zone_plate(side)[..., 0]
    light = seen.mean(axis=2)
    kept = [np.polyfit(plate[ring == n], light[ring == n], 1)[0] for n in range(1, rings)]
    return (np.arange(1, rings) + 0.5) / (2 * rings), np.array(kept)


def _radius(side: int) -> NDArray[np.float64]:
    return np.asarray(np.hypot(*(np.indices((side, side)) + 0.5 - side / 2)))
