"""The perceptual quantizer (ITU-R BT.2100), and the roll-off that BT.2390 defines on it."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

PEAK_NITS = 10_000
_M1, _M2, _C1, _C2, _C3 = 2610 / 16384, 2523 / 32, 3424 / 4096, 2413 / 128, 2392 / 128


def signal_of(light: Any, power: Callable[..., Any] = pow) -> Any:
    """The curve, unclipped. Another array library passes its own `power`."""
    root = power(light, _M1)
    return power((_C1 + _C2 * root) / (1 + _C3 * root), _M2)


def encode(light: NDArray[Any]) -> NDArray[Any]:
    """The signal of light in which 1 is `PEAK_NITS`."""
    return np.asarray(signal_of(np.clip(light, 0, 1)))


def decode(signal: Any, xp: Any = np, power: Callable[..., Any] = pow) -> Any:
    root = power(signal, 1 / _M2)
    return xp.asarray(power(xp.maximum(root - _C1, 0) / (_C2 - _C3 * root), 1 / _M1))


def roll_off(
    nits: Any,
    source_nits: float,
    display_nits: float,
    xp: Any = np,
    power: Callable[..., Any] = pow,
) -> Any:
    """BT.2390's EETF, from a source's peak to a lower one, with both black levels at 0.

    On the signal, scaled so that the source's peak is 1, a Hermite spline leaves the knee
    KS = 1.5 maxLum - 0.5 with slope 1, and arrives level at the display's peak, maxLum.
    Another array library passes itself as `xp`.
    """
    black, source, display = encode(np.array([0, source_nits, display_nits]) / PEAK_NITS).tolist()
    span = source - black
    top = (display - black) / span
    knee = max(1.5 * top - 0.5, 0)
    signal = (signal_of(xp.clip(nits / PEAK_NITS, 0, 1), power) - black) / span
    t = xp.clip((signal - knee) / (1 - knee), 0, 1)
    rest = 1 - t
    spline = (1 + 2 * t) * rest**2 * knee + t * rest**2 * (1 - knee) + (3 - 2 * t) * t**2 * top
    rolled = decode(xp.minimum(spline, top) * span + black, xp, power)
    return xp.where(t > 0, PEAK_NITS * rolled, nits)
