from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from lumastack_formats.layers.schedule import read_schedule

SCAN = "scan -d tiny.json --addressing-ms 6 --response-ms 4"


def test_scan_prints_its_figures_and_writes_the_schedule_and_the_plot(cli):
    line = f"{SCAN} --luminance 0.25 --segments 2 --slots 8"
    plan, result = cli(f"{line} --json").json(), cli(f"{line} -o scan.json --plot curve.png")
    assert f"0.250      {plan['optimal']['crosstalk']:.4f}" in result.out
    assert f"0.500      {plan['basic']['crosstalk']:.4f}" in result.out
    schedule = read_schedule(Path("scan.json"))
    assert schedule.model_dump(mode="json") == plan["schedule"]
    assert np.sum(schedule.levels, axis=0).tolist() == [2 * 255] * 2
    with Image.open("curve.png") as plot:
        assert np.asarray(plot).std() > 10


def test_timing_that_is_assumed_is_named(cli):
    assert cli(SCAN).err == ""
    result = cli("scan -d tiny.json --field-rate-hz 100 --response-ms 1 --json")
    assert result.json()["assumed"] == {"addressing_ms": 7.5}
    assert result.err == "The profile has no panel.addressing_ms: assuming --addressing-ms 7.5.\n"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("scan -d tiny.json --field-rate-hz 360", "response_ms is assumed to be 4"),
        (f"{SCAN} --luminance 50", "luminance should be less than or equal to 1"),
        (f"{SCAN} --luminance nan", "luminance should be"),
        (f"{SCAN} --slots 0", "slots should be"),
        (f"{SCAN} -o tiny.json", "would be overwritten"),
        (f"{SCAN} --plot curve.pdf", "give --plot a .png file"),
    ],
)
def test_bad_input_gets_one_line(cli, line, words):
    result = cli(line)
    assert (result.status, result.out, result.err.count("\n")) == (1, "", 1)
    assert words in result.err


def test_the_agent_refuses_a_file_that_is_no_schedule(cli, scripted_server):
    result = cli("agent --stream wall --virtual --schedule tiny.json --server", scripted_server([]))
    assert result.status == 1
    assert "not a scan schedule" in result.err
