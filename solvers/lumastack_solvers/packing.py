"""Carry every field's panel code in one word, so that a pass over the frame has one output.

On the CPU, XLA runs a loop once for each of its outputs.
"""

from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
from jax import Array

from lumastack_formats.layers import code_dtype
from lumastack_solvers.colour import stack
from lumastack_solvers.kernel import kernel


def pack(codes: Sequence[Array]) -> list[Array]:
    """Planes of uint8 or uint16 codes as fewer planes of uint32."""
    width = 8 * codes[0].dtype.itemsize
    words: list[Array] = []
    for index, plane in enumerate(codes):
        shift = index * width % 32
        part = plane.astype(jnp.uint32) << shift
        words.append(words.pop() | part if shift else part)
    return words


def rows_in_a_word(fields: int, bits: int) -> int:
    """1, or 2 where one word has room for every field of two rows."""
    return 2 if fields * code_dtype(bits).itemsize <= 2 else 1


@kernel("fields", "bits", "height", "rows")
def unpack_grey(words: list[Array], fields: int, bits: int, height: int, rows: int = 1) -> Array:
    """Packed banded planes as the (fields, 1, height, width, 1) codes of one grey panel.

    With more `rows` than 1, a word holds each field of one row, and then of the next.
    It is a kernel of its own, or XLA would merge it with the pass that packs and undo the saving.
    """
    dtype, columns = code_dtype(bits), words[0].shape[-1]
    places = 8 * dtype.itemsize * np.arange(rows * fields, dtype=np.uint32).reshape(rows, fields).T
    planes = stack([words[place // 32].reshape(-1, 1, columns) for place in places[:, 0]])
    codes = (planes >> places[:, None, :, None] % 32).astype(dtype)
    return codes.reshape(fields, 1, -1, columns, 1)[:, :, :height]
