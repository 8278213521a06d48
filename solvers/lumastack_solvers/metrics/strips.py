"""Take means over a large picture a strip at a time, so that scoring needs little memory."""

import math
from collections.abc import Callable

import jax
import numpy as np
from jax import Array

from lumastack_solvers.xla.kernel import kernel

_STRIP_PIXELS = 1920 * 1080 // 2


def by_strips(
    means: Callable[[Array, Array], dict[str, float]], first: Array, second: Array, overlap: int = 0
) -> dict[str, float]:
    """`means` of two whole (3, height, width) pictures, if each is over all but `overlap` rows."""
    height, width = first.shape[1] - overlap, first.shape[2]
    count = min(height * width // _STRIP_PIXELS, height)
    if count <= 1:
        return means(first, second)
    rows = math.ceil(height / count)
    tops = range(0, height, rows)
    sizes = [min(rows, height - top) for top in tops]
    parts = [
        means(*_strips((first, second), top, size + overlap))
        for top, size in zip(tops, sizes, strict=True)
    ]
    return {name: float(np.average([p[name] for p in parts], weights=sizes)) for name in parts[0]}


@kernel("rows")
def _strips(pictures: tuple[Array, Array], top: int, rows: int) -> list[Array]:
    return [jax.lax.dynamic_slice_in_dim(picture, top, rows, axis=1) for picture in pictures]
