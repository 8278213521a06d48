import jax
import numpy as np
import pytest

from lumastack_formats.layers import code_dtype
from lumastack_solvers.xla.packing import pack, unpack_grey


@pytest.mark.parametrize(
    ("fields", "bits", "rows"), [(1, 8, 1), (2, 8, 4), (3, 8, 2), (2, 16, 2), (3, 16, 2)]
)
def test_packed_rows_come_back_in_their_places(fields, bits, rows, rng):
    """Among the codes are some whose bits spell a NaN or a denormal number."""
    codes = rng.integers(0, 2**bits, (fields, 12, 500)).astype(code_dtype(bits))
    bands = codes.reshape(fields, 3, 4, 500)
    words = jax.jit(pack)([field[:, row::rows] for row in range(rows) for field in bands])
    found = unpack_grey(words, fields, bits, 11, rows)
    assert found.dtype == codes.dtype
    np.testing.assert_array_equal(found, codes[:, None, :11, :, None])
