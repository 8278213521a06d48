import json
import re

import pytest

from lumastack_formats.display.loading import load_display, parse_display, presets
from lumastack_formats.errors import InputError

TOML = """name = "tiny"
field_rate_hz = 120
[panel]
width = 5
height = 3
filters = "none"
[backlight]
columns = 3
rows = 2
leds = "rgb"
spread = { kind = "gaussian", sigma_px = 1.5 }
"""


def test_a_preset_describes_its_display():
    display = load_display("mixed-primary-960-4bit")
    assert display.picture_shape == (960, 960)
    assert (display.panel.channels, display.panel.max_code) == (1, 255)
    backlight = display.backlight
    assert (backlight.count, backlight.colours, backlight.max_code) == (4096, 3, 15)


def test_a_stack_shows_a_multiple_of_its_panel():
    assert load_display("cascaded-512p").picture_shape == (512, 768)


@pytest.mark.parametrize("name", presets())
def test_a_preset_survives_json(name):
    assert parse_display(presets()[name].model_dump_json()) == presets()[name]


@pytest.mark.parametrize("form", ["toml", "json"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, profile, form, encoding, line_end):
    text = TOML if form == "toml" else json.dumps(profile, indent=1)
    path = tmp_path / "мой дисплей.txt"
    path.write_bytes(text.replace("\n", line_end).encode(encoding))
    assert load_display(path) == load_display(str(path)) == load_display(profile)


def test_a_legacy_code_page_is_refused_by_line(tmp_path):
    path = tmp_path / "d.toml"
    path.write_bytes((TOML + "# café").encode("cp1252"))
    with pytest.raises(InputError, match="line 12 is not UTF-8"):
        load_display(path)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("width", "widht", "in panel, unknown key 'widht': did you mean 'width'?"),
        ("sigma_px", "sigma", "unknown key 'sigma': did you mean 'sigma_px'?"),
        ("rows = 2", "", "backlight.rows is missing"),
        ("width = 5", "width = 0", "panel.width should be greater than or equal to 1 (got 0)"),
        ("= 120", "= nan", "field_rate_hz should be a finite number"),
        ('"tiny"', '""', "name should have at least 1 character"),
        ('"rgb"', '"uv"', "backlight.leds: give 'rgb', 'white', a list"),
        ("[panel]", "[panel", "is not valid TOML"),
    ],
)
def test_a_fault_is_named_in_one_line(old, new, message):
    with pytest.raises(InputError, match=re.escape(message)) as raised:
        parse_display(TOML.replace(old, new))
    assert "\n" not in str(raised.value)


def test_an_unknown_name_gets_the_nearest_preset():
    with pytest.raises(InputError, match="did you mean 'dimming-221'"):
        load_display("Dimming221")


def test_a_missing_file_is_not_taken_for_a_preset():
    with pytest.raises(InputError, match=r"cannot read absent\.toml"):
        load_display("absent.toml")


def test_text_from_the_network_never_names_a_file(tmp_path):
    path = tmp_path / "d.toml"
    path.write_text(TOML)
    with pytest.raises(InputError, match="unknown display"):
        parse_display(str(path))
