import json

import numpy as np
import pytest

from lumastack_agent.leds.settings import ControllerSettings
from lumastack_agent.leds.wiring import wire
from lumastack_agent.rig import load_rig
from lumastack_formats.errors import InputError


def controller(**keys):
    return ControllerSettings(port="COM3", **keys)


@pytest.mark.parametrize(
    ("keys", "chain"),
    [  # A viewer sees 0 1 2 above 3 4 5.
        ({}, [0, 1, 2, 3, 4, 5]),
        ({"serpentine": True}, [0, 1, 2, 5, 4, 3]),
        ({"mirror": True}, [2, 1, 0, 5, 4, 3]),
        ({"rotation": 90}, [2, 5, 1, 4, 0, 3]),
        ({"rotation": 180}, [5, 4, 3, 2, 1, 0]),
        ({"rotation": 270, "serpentine": True}, [3, 0, 1, 4, 5, 2]),
        ({"rotation": 90, "mirror": True}, [5, 2, 4, 1, 3, 0]),
    ],
)
def test_the_chain_follows_the_wiring(grid, keys, chain):
    assert wire([controller(**keys)], grid(3, 2))[0].leds.tolist() == chain


def test_a_tile_takes_its_own_leds_in_its_colour_order(grid):
    left = controller(tile={"columns": 2, "rows": 2})
    right = controller(tile={"column": 2, "columns": 1, "rows": 2}, colour_order="brg")
    taken = wire([left, right], grid(3, 2))[1].take(np.arange(18).reshape(6, 3))
    assert taken.tolist() == [[8, 6, 7], [17, 15, 16]]


@pytest.mark.parametrize(
    ("controllers", "cause"),
    [
        ([{"tile": {"columns": 2, "rows": 2}}], "no tile holds the LED at column 2, row 0"),
        ([{}, {"tile": {"row": 1, "columns": 1, "rows": 1}}], "several tiles.*column 0, row 1"),
        ([{"tile": {"column": 1, "columns": 3, "rows": 2}}], "needs 4 x 2 LEDs.*has 3 x 2"),
        ([{"colour_order": [0, 1]}], "numbers from 0 to 2"),
    ],
)
def test_wiring_that_does_not_suit_the_display_is_named(grid, controllers, cause):
    with pytest.raises(InputError, match=cause):
        wire([controller(**keys) for keys in controllers], grid(3, 2))


@pytest.fixture
def mapped(tmp_path):
    def load(ledmap, keys=""):
        (tmp_path / "ledmap.json").write_text(json.dumps(ledmap))
        rig = f'[[controllers]]\nport = "COM3"\nledmap = "ledmap.json"\n{keys}'
        (tmp_path / "rig.toml").write_text(rig)
        return load_rig(tmp_path / "rig.toml").controllers

    return load


@pytest.mark.parametrize(
    ("ledmap", "keys", "chain"),
    [  # A viewer sees 1 2 3 above 4 5 6, and 0 is dark.
        ({"n": "Matrix", "map": [1, 2, 0, 5, 3, 4]}, "", [3, 1, 2, 5, 6, 4]),
        ({"width": 3, "height": 2, "map": [0, 1, 2, 6, 5, 4]}, "", [1, 2, 3, 0, 6, 5, 4]),
        ({"width": 4, "map": [-1, 0, 1, 2, -1, 5, 4, 3]}, "", [1, 2, 3, 6, 5, 4]),
        ({"width": 2, "map": [0, 1, 2, 3, 4, 5]}, "rotation = 90", [3, 6, 2, 5, 1, 4]),
    ],
)
def test_a_wled_map_gives_each_cells_place_on_the_chain(grid, mapped, ledmap, keys, chain):
    (wiring,) = wire(mapped(ledmap, keys), grid(3, 2))
    assert wiring.take(np.arange(1, 7).repeat(3).reshape(6, 3))[:, 0].tolist() == chain
    assert wiring.length == len(chain)


@pytest.mark.parametrize(
    ("ledmap", "keys", "cause"),
    [
        ({"map": [0, 1, 2, 3, 4, -1]}, "", "has 5 LEDs, and its tile"),
        ({"map": [0, 1, 2, 3, 4, 4]}, "", "place 4 to 2 cells"),
        ({"width": 2, "height": 3, "map": [0, 1, 2, 3, 4, 5]}, "", "another width or height"),
        ({"width": 4, "map": [0, 1, 2, 3, 4, 5, -1, -1]}, "", "do not leave rows of 3"),
        ({"map": [0, 1, 2, 3, 4, 5]}, "serpentine = true", "remove serpentine"),
        ([1, 1, 0, 1], "", "not WLED's ledmap.json"),
    ],
)
def test_a_wled_map_that_does_not_fit_is_refused(grid, mapped, ledmap, keys, cause):
    with pytest.raises(InputError, match=cause):
        wire(mapped(ledmap, keys), grid(3, 2))
