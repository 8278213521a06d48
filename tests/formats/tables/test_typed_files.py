"""Profiles, rig files and measurements, as people type and save them."""

import pytest

from lumastack_agent.rig import load_rig
from lumastack_formats.display.loading import load_display
from lumastack_formats.errors import InputError

PROFILE = """name = "RGB"
field_rate_hz = 60

[panel]
width = 80
height = 40
filters = "rgb"
curve = "Кривая 1.csv"

[backlight]
layout = "hexagonal"
columns = 3
rows = 2
leds = "white"
uniformity = "natural"
spread = { kind = "gaussian", sigma_px = 9.5 }
"""


@pytest.fixture
def load(tmp_path):
    folder = tmp_path / "my 画面"
    folder.mkdir()

    def load(profile=PROFILE, curve="code,nits\n0,0.5\n128,40.25\n255,200\n", **saving):
        (folder / "Кривая 1.csv").write_text(curve, **{"encoding": "utf-8", **saving})
        (folder / "Écran.TOML").write_text(profile, **{"encoding": "utf-8", **saving})
        return load_display(str(folder / "Écran.TOML"))

    return load


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
def test_windows_and_spreadsheets_change_nothing(load, encoding):
    curve = "Grey ramp, 3 March\n\nCODE;cd/m²\n0;0,5\n;\n128;40,25\n\n255;200\n"
    assert load(curve=curve, encoding=encoding, newline="\r\n") == load()


def test_keys_and_words_may_be_in_any_case_while_names_keep_theirs(load):
    shouted = load(PROFILE.upper().replace("КРИВАЯ 1.CSV", "Кривая 1.csv"))
    assert shouted == load()
    assert shouted.name == "RGB"
    assert load_display("Dimming-221").name == "dimming-221"


def test_headed_columns_may_be_in_any_order(load):
    assert load(curve="nits,Panel code\n0.5,0\n40.25,128\n200,255\n") == load()


def test_a_first_row_that_is_cut_short_is_no_title(load):
    with pytest.raises(InputError, match="line 2, column 2 is empty"):
        load(curve="code,nits\n0,\n128,40\n255,200\n")


def test_a_rig_file_may_be_in_any_case(tmp_path):
    (tmp_path / "rig.toml").write_text('[[Controllers]]\nPort = "COM3"\nPROTOCOL = "Adalight"\n')
    (controller,) = load_rig(tmp_path / "rig.toml").controllers
    assert (controller.port, controller.protocol) == ("COM3", "adalight")


@pytest.mark.parametrize(
    ("right", "typed", "message"),
    [
        ("= 60", "= 59,94", "line 2.*decimal point"),
        ("= 9.5", "= 9,5", "line 16.*decimal point"),
        ('"white"', "white", "line 14.*in quotes"),
        ('"white"', "“white”", "straight quotes"),
        ('"Кривая', '"data\\curve', "with / in place of"),
        ("name =", "My screen\nname =", "line 1.*begin a title or remark with #"),
        ("width = 80", "width = 80\nWidth = 90", "width is given twice"),
        ("sigma_px", "Sigma_pix", "Sigma_pix.*sigma_px"),
    ],
)
def test_a_slip_is_named_with_its_cure(load, right, typed, message):
    with pytest.raises(InputError, match=message):
        load(PROFILE.replace(right, typed))
