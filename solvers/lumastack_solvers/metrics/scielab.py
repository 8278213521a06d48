"""S-CIELAB (Zhang and Wandell 1997): the CIE 1976 difference, after the eye's own blur.

The constants are those of the authors' reference code. No solver minimises it, so the score is a
second opinion on them.
"""

from typing import Any

import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import convolve1d

from lumastack_formats.colour import srgb
from lumastack_solvers.colour.cielab import lab_of_xyz
from lumastack_solvers.xla.kernel import kernel

_XYZ_TO_OPPONENT = np.array(
    [
        [0.2787336, 0.7218031, -0.1065520],
        [-0.4487736, 0.2898056, 0.0771569],
        [0.0859513, -0.5899859, 0.5011089],
    ]
)
_GAUSSIANS = (
    ((0.05, 1.00327), (0.225, 0.114416), (7.0, -0.117686)),
    ((0.0685, 0.616725), (0.826, 0.383275)),
    ((0.0920, 0.567885), (0.6451, 0.432115)),
)
"""For luminance, red-green and blue-yellow: full widths at half height in degrees, and weights."""


def scielab_map(
    reference: NDArray[Any], test: NDArray[Any], pixels_per_degree: float
) -> NDArray[np.float32]:
    """(height, width) difference between two (height, width, 3) pictures in linear sRGB."""
    first, second = (_lab(blurred_xyz(light, pixels_per_degree)) for light in (reference, test))
    return np.asarray(np.linalg.norm(first - second, axis=0), np.float32)


def blurred_xyz(light: NDArray[Any], pixels_per_degree: float) -> NDArray[Any]:
    """(3, height, width) CIE XYZ after each opponent channel's filter, which is a degree wide."""
    opponent = np.tensordot(_XYZ_TO_OPPONENT @ srgb.rgb_to_xyz(), light, (1, 2))
    reach = int(pixels_per_degree / 2)
    degrees = np.arange(-reach, reach + 1) / pixels_per_degree
    blurred = np.zeros_like(opponent)
    for channel, gaussians in enumerate(_GAUSSIANS):
        for width, weight in gaussians:
            taps = 0.5 ** (2 * degrees / width) ** 2
            taps /= taps.sum()
            rows = convolve1d(opponent[channel], taps, axis=1)
            blurred[channel] += weight * convolve1d(rows, taps, axis=0)
    return np.tensordot(np.linalg.inv(_XYZ_TO_OPPONENT), blurred, 1)


def _lab(xyz: NDArray[Any]) -> NDArray[Any]:
    return np.stack(_lab_of_xyz(jnp.asarray(xyz / srgb.WHITE_XYZ[:, None, None], jnp.float32)))


_lab_of_xyz = kernel()(lab_of_xyz)
