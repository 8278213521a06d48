"""Files that the release wrote show the same light. `test_fixtures.py` serves its data folder."""

import json
from pathlib import Path

import numpy as np
import pytest
from tests.fixtures.write import light, sent_to_leds, switches
from tests.test_fixtures import holds

from lumastack_agent.rig import load_rig
from lumastack_agent.run import play_file
from lumastack_formats.display.loading import load_display
from lumastack_formats.layers.file import LayersFile
from lumastack_formats.layers.schedule import read_schedule

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture(params=["0.1.0-b8013d0"])
def release(request):
    return FIXTURES / request.param


@pytest.fixture
def expected(release):
    return json.loads((release / "expected.json").read_text())


def test_every_frame_of_every_layers_file_shows_the_light_that_it_did(release):
    with np.load(release / "light.npz") as then:
        assert len(then) == 4
        for name in then:
            np.testing.assert_allclose(light(release / name), then[name], atol=1e-4, err_msg=name)


def test_a_rig_file_sends_each_controller_the_codes_that_it_did(release, expected):
    assert rig_holds(load_rig(release / "rig.toml").model_dump(mode="json"), expected["rig"])
    assert sent_to_leds(release) == expected["sent_to_leds"]


def rig_holds(now, then):
    """As `holds`, where each controller may gain keys too."""
    controllers = zip(now.pop("controllers"), then.pop("controllers"), strict=True)
    return holds(now, then) and all(holds(*pair) for pair in controllers)


def test_a_schedule_switches_the_leds_as_it_did(release, expected):
    schedule = read_schedule(release / "schedule.json")
    written = json.loads((release / "schedule.json").read_text())
    assert holds(schedule.model_dump(mode="json"), written)
    assert switches(schedule) == expected["switches"]
    schedule.check_made_for(load_display(release / "profile.json"))


def test_the_agent_plays_a_layers_file_by_its_schedule(release, tmp_path):
    play_file(
        release / "layers.npz",
        virtual=True,
        schedule=release / "schedule.json",
        until_end=True,
        record=tmp_path / "shown.npz",
    )
    with LayersFile(release / "layers.npz") as stored, LayersFile(tmp_path / "shown.npz") as shown:
        np.testing.assert_array_equal(list(shown)[-1].panel, list(stored)[-1].panel)
