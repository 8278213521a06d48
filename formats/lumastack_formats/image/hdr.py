"""PQ and HLG signals (ITU-R BT.2100) as light in which 1 is diffuse white.

Unless it says otherwise, an array is (height, width, 3) float32; a signal runs from 0 to 1.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lumastack_formats.colour import pq
from lumastack_formats.image.exposure import DIFFUSE_WHITE_NITS

HLG_SUPER_WHITE = (1019 - 64) / 876
"""The greatest signal in narrow range, which cameras use for highlights."""
_HLG_PEAK_NITS = 1000
_BT2020_LUMINANCE = 0.2627, 0.6780, 0.0593


def light_to_pq(light: NDArray[Any]) -> NDArray[Any]:
    return pq.encode(light * (DIFFUSE_WHITE_NITS / pq.PEAK_NITS))


def pq_to_light(signal: NDArray[Any]) -> NDArray[Any]:
    return np.asarray(pq.decode(signal) * (pq.PEAK_NITS / DIFFUSE_WHITE_NITS))


def hlg_to_light(signal: NDArray[Any]) -> NDArray[Any]:
    """As a display of 1000 cd/m² shows it, whose system gamma is 1.2."""
    scene = hlg_to_scene(signal)
    return np.asarray(scene * hlg_gain(np.moveaxis(scene, -1, 0))[..., None])


def hlg_to_scene(signal: NDArray[Any]) -> NDArray[Any]:
    a, b, c = 0.17883277, 0.28466892, 0.55991073
    return np.asarray(np.where(signal <= 0.5, signal**2 / 3, (np.exp((signal - c) / a) + b) / 12))


def hlg_gain(scene: Any, power: Callable[..., Any] = pow) -> Any:
    """From three planes of scene light to the display's. Another array library passes `power`."""
    luminance = sum(share * plane for share, plane in zip(_BT2020_LUMINANCE, scene, strict=True))
    return power(luminance, 0.2) * (_HLG_PEAK_NITS / DIFFUSE_WHITE_NITS)
