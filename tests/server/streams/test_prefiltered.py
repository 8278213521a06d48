"""A stream cleans each frame once, at the size that it was sent in."""

import json

import numpy as np
import pytest
from tests.server import rig

import lumastack
from lumastack_formats.protocol import wire


@pytest.mark.slow
def test_a_stream_cleans_as_local_rendering_does(server, rng):
    picture = rng.integers(100, 106, (6, 8, 3), np.uint8).repeat(8, 0).repeat(8, 1)
    request = {"method": "rgb-sequential", "options": {"prefilter": "deblock"}}
    with server.socket("clean", "subscribe") as back, server.socket("clean", "publish") as out:
        out.send(json.dumps({"type": "open", "display": rig.PROFILE, **request}))
        assert isinstance(wire.decode_text(out.recv(rig.PATIENCE)), wire.Ready)
        recipe = wire.decode_text(back.recv(rig.PATIENCE)).recipe
        out.send(wire.encode_frame(wire.Published(picture, None)))
        _, layers = wire.decode_layers(back.recv(rig.PATIENCE), recipe)
    local = picture, rig.DISPLAY, recipe.method
    assert np.array_equal(layers.panel, lumastack.render(*local, **recipe.options).panel)
    assert not np.array_equal(layers.panel, lumastack.render(*local).panel)
