import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import linprog

from lumastack_formats.display.loading import parse_display, presets
from lumastack_formats.errors import InputError
from lumastack_formats.layers.scan_plan import ScanOptions
from lumastack_formats.layers.schedule import read_schedule, write_schedule
from lumastack_solvers.model.optics import Optics
from lumastack_solvers.scanning.plan import plan_scan

pytestmark = pytest.mark.slow

PERIOD_MS = 1000 / 120
BLOCK = {"kind": "block"}
GAUSSIAN = {"kind": "gaussian", "sigma_px": 4}
EDGE = {"kind": "edge", "sigma_px": 2, "reach_px": 8}
KERNELS = np.random.default_rng(0).random((3, 4, 2)).tolist()
BACKLIGHTS = {
    "hexagonal": ({"layout": "hexagonal"}, [0, 0, 1, 2, 2]),
    "side bars": ({"spread": EDGE | {"edges": "left-right"}}, [0, 0, 1, 1, 2, 2]),
    "end bars": ({"rows": 2, "spread": EDGE | {"edges": "top-bottom"}}, [0, 0, 1, 1]),
    "listed": (
        {"rows": 1, "columns": 1, "positions": [[1, 20], [4, 3], [2, 9.5], [4, 20]]},
        [2, 0, 1, 2],
    ),
    "measured": ({"columns": 1, "spread": {"kind": "measured", "kernels": KERNELS}}, [0, 1, 2]),
    "uneven": ({"uniformity": [[1, 2], [4, 3]], "peak_white": 0.5}, [0, 0, 1, 1, 2, 2]),
}


def display(addressing=6.25, response=4, height=23, layers=1, **backlight):
    timing = {"addressing_ms": addressing, "response_ms": response}
    return parse_display(
        {
            "field_rate_hz": 120,
            "panel": {"width": 5, "height": height, "filters": "rgb", "layers": layers, **timing},
            "backlight": {"columns": 2, "rows": 3, "leds": "white", "spread": GAUSSIAN} | backlight,
        }
    )


def plan(profile, **options):
    return plan_scan(profile, ScanOptions(**options))


def correct_light(profile, times_ms):
    """(leds, times) light of the correct field, pixel by pixel, at times from the latest flip."""
    panel, spread = profile.panel, Optics.of(profile).spread
    each_alone = np.eye(profile.backlight.count, dtype=np.float32).reshape(-1, *spread.grid)
    shares = np.array([spread.diffuse(jnp.asarray(led)) for led in each_alone], float).sum(axis=2)
    since = times_ms - (np.arange(panel.height)[:, None] + 0.5) / panel.height * panel.addressing_ms
    new, old = (np.clip(t / (panel.response_ms or 1e-9), 0, 1) for t in (since, since + PERIOD_MS))
    state = np.where(times_ms < (panel.addressing_ms + panel.response_ms) / 2, old - new, new)
    return shares @ state / shares.sum()


def check_against_linprog(profile, luminance, owners):
    """Solve problem 3.21 with one waveform for all the LEDs that have the same owner."""
    slots, samples, members = 11, 2000, np.eye(max(owners) + 1)[:, owners]
    result = plan(profile, luminance=luminance, slots=slots)
    schedule, reached = result.schedule, result.optimal.luminance
    times = schedule.delay_ms + (np.arange(slots * samples) + 0.5) * PERIOD_MS / (slots * samples)
    gains = correct_light(profile, times % PERIOD_MS).reshape(-1, slots, samples).mean(2) / slots
    sums, totals = np.kron(np.eye(len(members)), np.ones(slots)), [slots * reached] * len(members)
    best = -linprog(-(members @ gains).ravel(), A_eq=sums, b_eq=totals, bounds=(0, 1)).fun
    duty = np.array(schedule.levels).T[list(schedule.led_segments)] / 255
    assert reached == pytest.approx(luminance, abs=0.5 / 255 / slots + 1e-12)
    np.testing.assert_allclose(duty.mean(axis=1), reached)
    assert (gains * duty).sum() == pytest.approx(best, rel=1e-6)
    assert result.optimal.crosstalk == pytest.approx(reached / best - 1, abs=2e-5)
    return schedule


@pytest.mark.parametrize("luminance", [0.13, 0.5, 0.92])
@pytest.mark.parametrize(("addressing", "response"), [(6.25, 4), (6.25, 0), (3, 2), (8, 7)])
def test_the_schedule_is_the_optimum_of_the_linear_programme(addressing, response, luminance):
    check_against_linprog(display(addressing, response), luminance, owners=list(range(6)))


@pytest.mark.parametrize(("backlight", "segments"), BACKLIGHTS.values(), ids=BACKLIGHTS)
def test_every_kind_of_backlight_gets_its_optimum(backlight, segments, tmp_path):
    profile = display(**backlight)
    write_schedule(tmp_path / "scan.json", check_against_linprog(profile, 0.4, segments))
    stored = read_schedule(tmp_path / "scan.json")
    assert (stored.display, list(stored.led_segments)) == (profile, segments)


@pytest.mark.parametrize("name", [name for name in presets() if name.startswith("dimming")])
def test_every_dimming_preset_is_scanned_from_the_top_down(name):
    result = plan(presets()[name], field_rate_hz=120, slots=240, luminance=0.25)
    levels = np.array(result.schedule.levels)
    middles = np.arange(240) @ levels / levels.sum(axis=0)
    assert len(middles) == presets()[name].backlight.rows
    assert (np.diff(middles) >= 0).all()
    assert middles[0] < 80 < 160 < middles[-1]
    assert result.optimal_at_basic.crosstalk <= result.basic.crosstalk


@pytest.mark.parametrize(("addressing", "response"), [(6.25, 4), (3, 2)])
def test_basic_scanning_lights_one_segment_at_a_time_then_strobes(addressing, response):
    profile = display(addressing, response, columns=1)
    times = (np.arange(50_000) + 0.5) * PERIOD_MS / 50_000
    turn = times // (min(addressing + response, PERIOD_MS) / 3)
    orders = [(turn >= 3) | ((turn + first) % 3 == np.arange(3)[:, None]) for first in range(3)]
    correct = max((correct_light(profile, times) * lit).sum(axis=0).mean() for lit in orders)
    basic = plan(profile).basic
    assert basic.luminance == pytest.approx(orders[0].mean(), abs=1e-4)
    assert basic.crosstalk == pytest.approx(orders[0].mean() / correct - 1, abs=1e-4)


def test_two_segments_and_a_slow_panel_gain_much_over_basic_scanning():
    timing = {"field_rate_hz": 120, "addressing_ms": 6.25, "response_ms": 4}
    result = plan(presets()["dimming-edge-16"], segments=2, **timing)
    assert result.schedule.led_segments == (0,) * 8 + (1,) * 8
    assert result.optimal.luminance == result.basic.luminance == 0.5
    assert result.optimal == result.optimal_at_basic == result.curve[49]
    assert 0 < result.optimal.crosstalk < result.basic.crosstalk / 3
    assert (np.diff([point.crosstalk for point in result.curve]) > 0).all()


def test_a_fast_panel_is_strobed_with_no_crosstalk():
    result = plan(display(2, 1, spread={"kind": "uniform"}), luminance=0.6)
    levels = np.array(result.schedule.levels)
    lit_ms = result.schedule.delay_ms + np.flatnonzero(levels[:, 0]) * PERIOD_MS / len(levels)
    assert result.optimal.crosstalk == 0 < result.curve[69].crosstalk
    assert (levels == levels[:, :1]).all()
    assert 3 <= lit_ms.min() < lit_ms.max() < PERIOD_MS


@pytest.mark.parametrize("luminance", [0.1, 0.95])
def test_equally_good_slots_make_one_pulse(luminance):
    result = plan(display(response=0, rows=8, spread=BLOCK), luminance=luminance)
    lit = np.array(result.schedule.levels) > 0
    assert (np.diff(lit, axis=0, prepend=False, append=False).sum(axis=0) == 2).all()


def test_timing_in_the_options_takes_the_place_of_the_profiles():
    assert plan(display(None, 4), addressing_ms=5, response_ms=0) == plan(display(5, 0))


def test_unknown_timing_is_assumed_and_said_to_be():
    result = plan(display(None, None))
    assert result.assumed == {"addressing_ms": 6.25, "response_ms": 4}
    assert result.schedule == plan(display(6.25, 4)).schedule


def test_a_panel_that_changes_at_once_needs_no_scanning():
    result = plan(display(0, 0), luminance=1)
    assert result.basic == result.optimal
    assert (result.basic.luminance, result.basic.crosstalk) == (1, 0)


def test_very_many_rows_are_banded():
    sizes = np.bincount(plan(display(rows=640, columns=1), slots=8).schedule.led_segments)
    assert sizes.tolist() == [5] * 128


def test_segments_that_light_no_line_do_no_harm():
    assert plan(display(height=1, spread=BLOCK), luminance=0.4).optimal.crosstalk == 0


@pytest.mark.parametrize(
    ("profile", "options", "words"),
    [
        (display(1, None), {"field_rate_hz": 250}, "response_ms is assumed to be 4"),
        (display(addressing=9), {}, "addressing_ms is 9.*8.333 ms"),
        (display(), {"response_ms": 20}, "response_ms is 20"),
        (display(), {"segments": 4}, "segments to 3 or fewer"),
        (display(), {"luminance": 1e-9}, "more luminance"),
        (display(layers=2), {}, "panel.layers = 1"),
        (
            display(rows=1, columns=1, positions=[[-5, -5]], spread=GAUSSIAN | {"sigma_px": 0.1}),
            {},
            "no LED of custom lights its panel",
        ),
        (display(rows=100, columns=4000), {}, "too many LEDs"),
    ],
)
def test_what_cannot_be_scanned_is_refused(profile, options, words):
    with pytest.raises(InputError, match=words):
        plan(profile, **options)
