"""Differentiable scalars to minimise, whose gradients are finite for black, white and grey too.

`target` and `seen` are (height, width, 3) linear sRGB in which white is 1, and `fields` is
(fields, height, width, 3), as `Model` gives them.
"""

from lumastack_solvers.metrics.losses import (
    breakup,
    delta_e,
    encoded_mse,
    flicker,
    power,
    visible_error,
)

__all__ = ["breakup", "delta_e", "encoded_mse", "flicker", "power", "visible_error"]
