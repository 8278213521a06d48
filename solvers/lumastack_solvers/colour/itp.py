"""ΔE-ITP (ITU-R BT.2124): the colour difference for HDR, in which 1 may be just visible."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from lumastack_formats.colour import pq, srgb
from lumastack_solvers.xla.planes import Planes, dot, power, transform

SRGB_TO_BT2020 = np.linalg.solve(srgb.rgb_to_xyz(srgb.NAMED_PRIMARIES["bt2020"]), srgb.rgb_to_xyz())
# The matrices of ICtCp (ITU-R BT.2100), with T as half of Ct.
_BT2020_TO_LMS = np.array([[1688, 2146, 262], [683, 2951, 462], [99, 309, 3688]]) / 4096
_LMS_TO_ITP = np.array([[2048, 2048, 0], [3305, -6806.5, 3501.5], [17933, -17390, -543]]) / 4096
_SRGB_TO_LMS = _BT2020_TO_LMS @ SRGB_TO_BT2020
_STEPS = 720


def itp(light: Planes, white_nits: Array | float) -> list[Array]:
    """I, T and P of linear sRGB light, in which 1 is `white_nits` cd/m²."""
    cones = transform(_SRGB_TO_LMS / pq.PEAK_NITS, light)
    return transform(_LMS_TO_ITP, [pq.signal_of(white_nits * cone, power) for cone in cones])


def delta_e_itp(first: Planes, second: Planes) -> Array:
    """The difference between two colours in ITP."""
    apart = [a - b for a, b in zip(first, second, strict=True)]
    return _STEPS * jnp.sqrt(dot(apart, apart))
