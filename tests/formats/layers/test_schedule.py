import json

import pytest

from lumastack_formats.display.loading import parse_display
from lumastack_formats.errors import InputError
from lumastack_formats.layers.schedule import read_schedule, write_schedule

PANEL = {"width": 8, "height": 6, "filters": "rgb"}
BACKLIGHT = {"columns": 1, "rows": 2, "leds": "white", "bits": 4, "spread": {"kind": "block"}}
PROFILE = {"field_rate_hz": 100, "panel": PANEL, "backlight": BACKLIGHT}
STORED = {
    "format": 1,
    "display": PROFILE | {"panel": PANEL | {"addressing_ms": 6, "response_ms": 2}},
    "delay_ms": 4,
    "led_segments": [0, 1],
    "levels": [[15, 0], [7, 7], [0, 15]],
}


@pytest.fixture
def read(tmp_path):
    def read(table):
        (tmp_path / "given.json").write_text(json.dumps(table))
        return read_schedule(tmp_path / "given.json")

    return read


def test_a_schedule_is_read_back_and_unknown_keys_are_ignored(read, tmp_path):
    schedule = read(STORED | {"comment": "new"})
    write_schedule(tmp_path / "out.json", schedule)
    assert schedule.levels == ((15, 0), (7, 7), (0, 15))
    assert read_schedule(tmp_path / "out.json") == schedule


def test_a_saved_plan_gives_its_schedule(read):
    assert read({"basic": {}, "schedule": STORED}) == read(STORED)


def test_only_a_schedule_is_written(tmp_path):
    with pytest.raises(InputError, match="not a dict"):
        write_schedule(tmp_path / "out.json", STORED)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (PROFILE, "not a scan schedule"),
        (STORED | {"format": 2}, "format 2.*upgrade"),
        (STORED | {"format": "one"}, "format should be 1"),
        (STORED | {"delay_ms": 10}, "under the field's 10 ms"),
        (STORED | {"led_segments": [0]}, "each of the 2 LEDs"),
        (STORED | {"levels": [[1, 2], [3]]}, "each of the 2 segments"),
        (STORED | {"levels": [[16, 0]]}, "top code, 15"),
        (STORED | {"levels": [[-1, 0]]}, "levels.0.0"),
        (STORED | {"levels": []}, "levels"),
    ],
)
def test_a_bad_schedule_is_refused(read, table, words):
    with pytest.raises(InputError, match=words):
        read(table)


@pytest.mark.parametrize(
    ("change", "key"),
    [
        ({"field_rate_hz": 120}, "field_rate_hz"),
        ({"panel": PANEL | {"height": 7}}, "picture size"),
        ({"panel": PANEL | {"response_ms": 0}}, "panel.response_ms"),
        ({"backlight": BACKLIGHT | {"rows": 1, "columns": 2}}, "backlight"),
    ],
)
def test_only_what_the_schedule_depends_on_must_match(read, change, key):
    schedule = read(STORED)
    schedule.check_made_for(parse_display(PROFILE | {"name": "b", "panel": PANEL | {"bits": 6}}))
    with pytest.raises(InputError, match=f"another {key}"):
        schedule.check_made_for(parse_display(PROFILE | change))


def test_a_profile_with_no_timing_is_stored_with_none():
    assert not {"addressing_ms", "response_ms"} & set(parse_display(PROFILE).model_dump()["panel"])
