"""The structural similarity index (Wang, Bovik, Sheikh and Simoncelli 2004)."""

import jax
import numpy as np
from jax import Array

from lumastack_solvers.colour import dot
from lumastack_solvers.kernel import kernel

_WINDOW = 11
_SIGMA = 1.5
_LUMINANCE_FLOOR = 0.01**2
_CONTRAST_FLOOR = 0.03**2


def structural_similarity(first: Array, second: Array) -> float:
    """Mean SSIM of two (channels, height, width) pictures whose white is 1."""
    return float(np.asarray(_similarity_map(first, second)).mean(dtype=np.float64))


@kernel()
def _similarity_map(first: Array, second: Array) -> Array:
    # Eq. 13, in terms of the sum and the difference, which needs four windows instead of five.
    total, gap = first + second, first - second
    total_mean, gap_mean = _local_mean(total) ** 2, _local_mean(gap) ** 2
    total_variance = _local_mean(total**2) - total_mean
    gap_variance = _local_mean(gap**2) - gap_mean
    luminance = 1 - 2 * gap_mean / (total_mean + gap_mean + 2 * _LUMINANCE_FLOOR)
    structure = 1 - 2 * gap_variance / (total_variance + gap_variance + 2 * _CONTRAST_FLOOR)
    return luminance * structure


def _local_mean(planes: Array) -> Array:
    """The Gaussian mean of every whole window; the window shrinks to fit a tiny picture."""
    for axis in (1, 2):
        size = min(_WINDOW, planes.shape[axis])
        weights = np.exp(-0.5 * ((np.arange(size) - (size - 1) / 2) / _SIGMA) ** 2)
        length = planes.shape[axis] - size + 1
        shifted = [jax.lax.slice_in_dim(planes, i, i + length, axis=axis) for i in range(size)]
        planes = jax.lax.optimization_barrier(dot((weights / weights.sum()).tolist(), shifted))
    return planes
