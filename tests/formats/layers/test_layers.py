from dataclasses import replace

import numpy as np
import pytest

from lumastack_formats.errors import InputError


@pytest.mark.parametrize(
    ("part", "change", "message"),
    [
        ("panel", lambda codes: codes.swapaxes(2, 3), "panel has shape"),
        ("panel", lambda codes: codes[:0], "panel has shape"),
        ("panel", lambda codes: codes.astype(np.uint8), "needs uint16"),
        ("panel", lambda codes: np.full_like(codes, 1024), "too large for 10 bits"),
        ("backlight", lambda codes: codes[:1], "backlight has shape"),
    ],
)
def test_codes_must_suit_the_display(make_layers, part, change, message):
    layers = make_layers(bits=10)
    with pytest.raises(InputError, match=message):
        replace(layers, **{part: change(getattr(layers, part))})
