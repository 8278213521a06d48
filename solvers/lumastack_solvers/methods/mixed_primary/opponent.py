"""CIELAB and IPT in one form, and the per-pixel step of Huang et al. 2017's ADMM in either."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from lumastack_formats.colour import srgb
from lumastack_solvers.colour.cielab import LAB_KNEE, lab_of_roots
from lumastack_solvers.model.box import solve_free
from lumastack_solvers.xla.planes import Planes, dot, power, stack


class OpponentSpace(NamedTuple):
    """opponents @ curve(cones @ XYZ), up to a constant. The curve is a root, then its tangent."""

    cones: NDArray[np.float32]
    """(3, 3)"""
    opponents: NDArray[np.float32]
    """(3, 3)"""
    exponent: float
    knee: float
    """Where the tangent takes over."""

    def compress(self, xyz: Planes) -> tuple[list[Array], list[Array]]:
        """The curve's value and its slope for each of the three cones."""
        values, slopes = [], []
        for row in self.cones:
            cone = dot(row, xyz)
            above = jnp.maximum(cone, self.knee)
            ratio = power(above, self.exponent - 1)
            slopes.append(self.exponent * ratio)
            values.append(ratio * (above + self.exponent * (cone - above)))
        return values, slopes


CIELAB = OpponentSpace(
    np.diag(1 / srgb.WHITE_XYZ).astype(np.float32),
    np.subtract(lab_of_roots(*np.eye(3)), lab_of_roots(*np.zeros((3, 3)))).astype(np.float32),
    exponent=1 / 3,
    knee=LAB_KNEE,
)
IPT = OpponentSpace(
    np.array([[0.4002, 0.7075, -0.0807], [-0.228, 1.15, 0.0612], [0, 0, 0.9184]], np.float32),
    np.array([[0.4, 0.4, 0.2], [4.455, -4.851, 0.396], [0.8056, 0.3572, -1.1628]], np.float32),
    exponent=0.43,
    knee=1e-3,
)
"""Ebner and Fairchild 1998. It has no knee, but its slope at black is infinite."""


def gauss_newton(
    space: OpponentSpace, xyz: Array, wanted: Planes, anchor: Planes, rho: Array | float
) -> Array:
    """One step from (3, ...) `xyz` to the least |colour error|² + rho / 2 * |xyz - anchor|².

    `wanted` is the target's compressed cones.
    """
    values, slopes = space.compress(xyz)
    miss = [goal - value for goal, value in zip(wanted, values, strict=True)]
    error = [dot(row, miss) for row in space.opponents]
    columns = [
        [dot([row[c] * cones[c] for c in range(3)], slopes) for row in space.opponents]
        for cones in space.cones.T
    ]
    gram = [
        [dot(columns[i], columns[j]) + (rho / 2 if i == j else 0) for j in range(3)]
        for i in range(3)
    ]
    pull = [dot(columns[i], error) + rho / 2 * (anchor[i] - xyz[i]) for i in range(3)]
    return xyz + stack(solve_free(gram, pull))
