"""Our reader and writer, against the safetensors library's."""

import json

import numpy as np
import pytest
import safetensors.numpy

from lumastack_formats.errors import InputError
from lumastack_formats.protocol.tensors import pack, unpack

TENSORS = {
    "odd": np.arange(3, dtype=np.uint8),
    "strided": np.arange(24, dtype=np.uint16).reshape(2, 4, 3)[::-1, ::2],
    "scalar": np.array(0.5),
    "empty": np.zeros((0, 3), np.float32),
    "half": np.ones(2, np.float16),
    "signed": np.array([-1], np.int64),
}


def message(entry, body):
    header = json.dumps({"a": entry}).encode()
    return len(header).to_bytes(8, "little") + header + body


def test_each_reads_what_the_other_writes():
    whole = {name: np.asarray(tensor, order="C") for name, tensor in TENSORS.items()}
    theirs = safetensors.numpy.save(whole, {"made": "elsewhere"})
    for read in (safetensors.numpy.load(pack(TENSORS)), unpack(theirs)):
        assert read.keys() == TENSORS.keys()
        for name, tensor in TENSORS.items():
            np.testing.assert_array_equal(read[name], tensor, strict=True)


def test_big_endian_values_are_kept():
    assert unpack(pack({"a": np.array([1, 258], ">u2")}))["a"].tolist() == [1, 258]


def test_reading_copies_nothing():
    data = pack(TENSORS)
    for tensor in unpack(data).values():
        assert not tensor.size or np.shares_memory(tensor, np.frombuffer(data, np.uint8))


@pytest.mark.parametrize(
    "entry",
    [
        {"dtype": "BF16", "shape": [2], "data_offsets": [0, 4]},
        {"dtype": "U8", "shape": [3], "data_offsets": [1, 4]},
        {"dtype": "U8", "shape": [-1], "data_offsets": [0, 4]},
        {"dtype": "U8", "shape": [2**39, 2**39], "data_offsets": [0, 4]},
        {"dtype": "U8", "shape": [0, 2**39, 2**39], "data_offsets": [0, 0]},
        {"dtype": "U8", "shape": [4.0], "data_offsets": [0, 4]},
        {"dtype": "U8"},
        None,
    ],
)
def test_a_header_that_lies_is_refused(entry):
    with pytest.raises(InputError, match="binary message"):
        unpack(message(entry, bytes(4)))
