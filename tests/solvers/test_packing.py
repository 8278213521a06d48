import numpy as np
import pytest

from lumastack_formats.layers import code_dtype
from lumastack_solvers.packing import pack, rows_in_a_word, unpack_grey


@pytest.mark.parametrize(("fields", "bits"), [(1, 8), (2, 8), (3, 8), (1, 10), (3, 16)])
def test_packed_rows_come_back_in_their_places(fields, bits, rng):
    rows = rows_in_a_word(fields, bits)
    codes = rng.integers(0, 2**bits, (fields, 12, 5)).astype(code_dtype(bits))
    bands = codes.reshape(fields, 3, 4, 5)
    words = pack([field[:, row::rows] for row in range(rows) for field in bands])
    found = unpack_grey(words, fields, bits, 11, rows)
    assert found.dtype == codes.dtype
    np.testing.assert_array_equal(found, codes[:, None, :11, :, None])
