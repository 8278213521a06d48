"""The structural similarity index (Wang, Bovik, Sheikh and Simoncelli 2004)."""

from statistics import fmean

import jax
import numpy as np
from jax import Array

from lumastack_solvers.xla.kernel import kernel
from lumastack_solvers.xla.planes import dot, mean

WINDOW = 11
_SIGMA = 1.5
_LUMINANCE_FLOOR = 0.01**2
_CONTRAST_FLOOR = 0.03**2


def structural_similarity(first: Array, second: Array) -> float:
    """Mean SSIM of two (channels, height, width) pictures whose white is 1."""
    channels = range(len(first))
    return fmean(mean(_similarity_map(_means_down(_terms(first, second, c)))) for c in channels)


@kernel()
def _terms(first: Array, second: Array, channel: int) -> list[Array]:
    """Eq. 13 in terms of the sum and the difference needs four windows instead of five."""
    return [first[channel] + second[channel], first[channel] - second[channel]]


@kernel()
def _means_down(terms: list[Array]) -> list[Array]:
    return [_local_mean(plane, -2, exponent) for exponent in (1, 2) for plane in terms]


@kernel()
def _similarity_map(means_down: list[Array]) -> Array:
    total, gap, total_square, gap_square = (_local_mean(plane, -1) for plane in means_down)
    total_variance, gap_variance = total_square - total**2, gap_square - gap**2
    luminance = 1 - 2 * gap**2 / (total**2 + gap**2 + 2 * _LUMINANCE_FLOOR)
    structure = 1 - 2 * gap_variance / (total_variance + gap_variance + 2 * _CONTRAST_FLOOR)
    return luminance * structure


def _local_mean(plane: Array, axis: int, exponent: int = 1) -> Array:
    """The Gaussian mean of every whole window; the window shrinks to fit a tiny picture."""
    size = min(WINDOW, plane.shape[axis])
    weights = np.exp(-0.5 * ((np.arange(size) - (size - 1) / 2) / _SIGMA) ** 2)
    length = plane.shape[axis] - size + 1
    shifted = [jax.lax.slice_in_dim(plane, i, i + length, axis=axis) for i in range(size)]
    return dot((weights / weights.sum()).tolist(), [part**exponent for part in shifted])
