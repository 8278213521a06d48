import json

import pytest

from lumastack_formats.display.loading import load_display


@pytest.fixture
def saved(tmp_path):
    def save(content, name="table.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


@pytest.fixture
def load(saved):
    def load(panel=None, **backlight):
        grid = {} if {"positions", "positions_mm"} & set(backlight) else {"columns": 2, "rows": 2}
        spread = {"kind": "gaussian", "sigma_px": 9}
        profile = {
            "field_rate_hz": 60,
            "panel": {"width": 128, "height": 48, "filters": "none", **(panel or {})},
            "backlight": {"leds": "white", "spread": spread, **grid, **backlight},
        }
        return load_display(saved(json.dumps(profile), "profile.json"))

    return load
