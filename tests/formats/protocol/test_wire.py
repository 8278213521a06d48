import json

import numpy as np
import pytest
import safetensors.numpy

from lumastack_formats.errors import InputError
from lumastack_formats.protocol import wire

PIXELS = np.arange(24, dtype=np.uint8).reshape(2, 4, 3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"type": "open", "display": "d"}', wire.Open(display="d")),
        ('{"type": "ready", "novelty": 1}', wire.Ready()),
        ('{"type": "ack", "seq": 3, "dropped": true}', wire.Ack(seq=3, dropped=True)),
        ('{"type": "error", "detail": "no"}', wire.Error(detail="no")),
        ('{"type": "options", "options": {"a": 1}}', wire.ChangeOptions(options={"a": 1})),
        ('{"type": "stats", "frames": 2}', wire.Stats(frames=2)),
        ('{"type": "end"}', wire.End()),
    ],
)
def test_text_messages_have_their_published_form(text, message):
    assert wire.decode_text(text) == message == wire.decode_text(wire.encode_text(message))


def test_an_unknown_type_is_passed_over():
    assert wire.decode_text('{"type": "novelty"}') is None


@pytest.mark.parametrize("text", ["", "[]", "{}", '{"type": 1}', '{"type": "ack"}', "[" * 99_999])
def test_malformed_text_is_the_peers_fault(text):
    with pytest.raises(InputError, match="message"):
        wire.decode_text(text)


def test_a_stream_carries_its_recipe_unless_it_asks_too_much(make_layers):
    recipe = make_layers(brightness=2).recipe
    text = wire.encode_text(wire.Stream.of(recipe))
    assert wire.decode_text(text).recipe == recipe
    with pytest.raises(InputError, match="holograms"):
        wire.decode_text(json.dumps({**json.loads(text), "requires": ["holograms"]}))


def test_a_frame_survives_whatever_its_strides():
    view = PIXELS[::-1, ::2]
    decoded = wire.decode_frame(wire.encode_frame(wire.Published(view, 1.5)))
    np.testing.assert_array_equal(decoded.picture, view)
    assert decoded.time == 1.5


def test_an_encoded_file_survives():
    decoded = wire.decode_frame(wire.encode_frame(wire.Published(b"file")))
    assert (decoded.picture, decoded.time) == (b"file", None)


@pytest.mark.parametrize(
    "tensors",
    [{}, {"frame": PIXELS, "encoded": PIXELS}, {"frame": PIXELS, "time": np.array(np.nan)}],
)
def test_a_message_without_one_usable_frame_is_refused(tensors):
    with pytest.raises(InputError, match="binary message"):
        wire.decode_frame(safetensors.numpy.save(tensors))


def test_layers_survive(make_layers):
    layers = make_layers(time=0.5, bits=10)
    seq, decoded = wire.decode_layers(wire.encode_layers(layers, 7), layers.recipe)
    assert (seq, decoded.time) == (7, 0.5)
    np.testing.assert_array_equal(decoded.panel, layers.panel, strict=True)
    np.testing.assert_array_equal(decoded.backlight, layers.backlight, strict=True)


def test_layers_cut_anywhere_or_with_trailing_bytes_are_refused(make_layers):
    layers = make_layers()
    data = wire.encode_layers(layers, 0)
    for damaged in [*(data[:end] for end in range(len(data))), data + b"\0"]:
        with pytest.raises(InputError, match="safetensors"):
            wire.decode_layers(damaged, layers.recipe)
