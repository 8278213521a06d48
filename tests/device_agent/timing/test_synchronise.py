import numpy as np
import pytest

from lumastack_agent.timing.refresh import measure_refresh
from lumastack_agent.timing.settings import TimingSettings
from lumastack_agent.timing.synchronise import synchronise
from lumastack_formats.errors import InputError


@pytest.mark.parametrize(
    ("hz", "reported", "jitter_s", "vsync"),
    [
        (119.88, 120, 0.0003, "verified"),
        (59.94, 59, 0.0003, "verified"),
        (144, 144, 0, "verified"),
        (120, 120, 0.004, "unverified"),
        (100, 100, 0, "unverified"),  # SDL's imitation has the same period.
        (125, 120, 0.0003, "absent"),
        (62.5, None, 0.0003, "absent"),
    ],
)
def test_a_real_beat_is_told_from_an_imitation(clock, hz, reported, jitter_s, vsync):
    random = np.random.default_rng(0)

    def flip():
        clock.sleep(-clock.now() % (1 / hz) + 1e-9 + random.uniform(0, jitter_s))

    refresh = measure_refresh(flip, reported, clock)
    assert refresh.vsync == vsync
    assert refresh.hz == (None if vsync == "absent" else pytest.approx(hz, rel=0.01))


@pytest.mark.parametrize("seconds", [0, 0.0001, 1 / 120])
def test_flips_that_only_take_time_are_no_vsync(clock, seconds):
    assert measure_refresh(lambda: clock.sleep(seconds), 120, clock).vsync == "absent"


def start(screen, layers, preview=False, requires=(), **timing):
    recipe, notices = layers.recipe.model_copy(update={"requires": requires}), []
    screen.prepare(recipe.display)
    synchronise(screen, recipe, TimingSettings(**timing), screen.clock, notices.append, preview)
    return notices


@pytest.mark.parametrize(
    ("hz", "reported", "layers", "cause"),
    [
        (60, 60, 1, "60.0 times a second and tiny needs 100: set the monitor to 100 Hz"),
        (144, 144, 1, "field_rate_hz = 144"),
        (50, 100, 1, "set to 100 Hz: turn off the compositor"),
        (50, 100, 2, "wait for vsync in turn"),
    ],
)
def test_a_mismatch_is_refused_with_its_cause(
    make_screen, make_layers, hz, reported, layers, cause
):
    frame = make_layers(0, layers=layers)
    with pytest.raises(InputError, match=cause):
        start(make_screen(hz, reported), frame)
    assert cause in start(make_screen(hz, reported), frame, preview=True)[-1]


def test_staggered_layers_need_monitors_that_refresh_in_turn(make_screen, make_layers):
    with pytest.raises(InputError, match=r"ms apart.*need 5\.0: run the monitors at 200 Hz"):
        start(make_screen(100, phases=(0, 0.002)), make_layers(0, layers=2), requires=["staggered"])


def test_an_imitation_is_turned_off_or_refused(make_screen, make_layers):
    screen = make_screen(62.5, 60)
    assert "Vsync is absent" in start(screen, make_layers(0))[0]
    assert not screen.synced
    with pytest.raises(InputError, match="vsync is absent and the rig file requires it"):
        start(make_screen(62.5, 60), make_layers(0), vsync="require")
