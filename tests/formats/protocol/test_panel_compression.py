import numpy as np
import pytest
import zstandard

from lumastack_formats.errors import InputError
from lumastack_formats.protocol import wire
from lumastack_formats.protocol.panel_compression import compress, decompress
from lumastack_formats.protocol.tensors import pack, unpack


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("shape", [(2, 1, 9, 7, 1), (1, 2, 1, 5, 3)])
def test_any_codes_come_back_exactly_and_as_the_manual_says(rng, dtype, shape):
    panel = rng.integers(0, np.iinfo(dtype).max, shape, dtype, endpoint=True)
    packed = compress(panel)
    np.testing.assert_array_equal(decompress(packed, shape, panel.dtype), panel, strict=True)
    steps = np.frombuffer(zstandard.decompress(packed.tobytes()), dtype).reshape(shape)
    np.testing.assert_array_equal(steps.cumsum(2, dtype), panel)


def test_rows_that_resemble_each_other_shrink(rng):
    row = rng.integers(0, 256, 200, np.uint8)
    panel = (row + np.arange(100, dtype=np.uint8)[:, None]).reshape(1, 1, 100, 200, 1)
    assert compress(panel).nbytes < panel.nbytes / 10


def test_a_message_needs_no_word_of_its_compression(make_layers):
    layers = make_layers(time=0.5, bits=10)
    data = wire.encode_layers(layers, 7, "zstd")
    seq, decoded = wire.decode_layers(data, layers.recipe)
    assert (seq, decoded.time, "panel" in unpack(data)) == (7, 0.5, False)
    np.testing.assert_array_equal(decoded.panel, layers.panel, strict=True)


def test_a_panel_that_is_damaged_or_inflates_too_far_is_refused(make_layers):
    layers = make_layers()
    tensors = unpack(wire.encode_layers(layers, 0, "zstd"))
    packed = tensors["panel_zstd"].tobytes()
    cut = [packed[:end] for end in range(len(packed))]
    for damaged in [*cut, packed + b"\0", zstandard.compress(bytes(1 << 22))]:
        data = pack({**tensors, "panel_zstd": np.frombuffer(damaged, np.uint8)})
        with pytest.raises(InputError, match="compressed panel"):
            wire.decode_layers(data, layers.recipe)
