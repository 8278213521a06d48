import pytest

from lumastack.sweeping.axes import Axis
from lumastack.sweeping.figures import Target
from lumastack.sweeping.led_grid import ladder
from lumastack.sweeping.plan import plan_designs
from lumastack.sweeping.results import verdict
from lumastack.sweeping.scoring import Point
from lumastack.sweeping.sizing import Goal, smallest
from lumastack_formats.display.loading import load_display


def designs(display, *vary, actual=()):
    axes = [*map(Axis.parse, vary), *(Axis.parse(text, actual=True) for text in actual)]
    return plan_designs(load_display(display), None, {}, axes)


def backlights(display, *vary):
    """Columns, rows, and the spread over the preset's."""
    own = load_display(display).backlight.spread.sigma_px
    made = [design.recipe.display.backlight for design in designs(display, *vary)]
    return [(b.columns, b.rows, round(b.spread.sigma_px / own, 6)) for b in made]


def test_values_split_at_commas_outside_brackets():
    axis = Axis.parse(' Panel.X = .5, [[0,0],[1,2]], {"a": "],"}, cover, .5')
    assert axis.key == "panel.x"
    assert [value.data for value in axis.values] == [0.5, [[0, 0], [1, 2]], {"a": "],"}, "cover"]


def test_leds_keep_the_aspect_and_the_spread_follows_their_pitch():
    made = backlights("sequential-1080p", "leds=144,25%,128x18,1")
    assert made == [(16, 9, 4), (32, 18, 2), (128, 18, 1), (1, 1, 48)]
    assert backlights("dimming-edge-16", "leds=8") == [(2, 4, 2)]


def test_a_varied_spread_is_absolute_or_a_share_of_the_scaled_one():
    own = load_display("sequential-1080p").backlight.spread.sigma_px
    made = backlights("sequential-1080p", f"backlight.spread.sigma_px={own},50%", "leds=144")
    assert made == [(16, 9, 1), (16, 9, 2)]


def test_the_ladder_rises_through_the_display_s_own_grid():
    grids = [value.text for value in ladder(load_display("sequential-1080p")).values]
    assert grids[2::2] == ["16x9", "32x18", "64x36", "128x72"]


def test_an_actual_offset_starts_from_the_ideal_stack_unknown_to_the_solver():
    (design,) = designs("cascaded-512p", actual=["panel.stack.offsets.1.0=0.6,80%"])
    offsets = [display.panel.stack.offsets for _, display in design.actuals]
    assert offsets == [((0, 0), (0.6, 0.5)), ((0, 0), (0.4, 0.5))]
    assert design.recipe.display == load_display("cascaded-512p")


@pytest.mark.parametrize(
    ("targets", "each", "count"),
    [
        (["delta_e<1"], False, 576),
        (["delta_e<=1.5"], False, 144),
        (["delta_e<1"], True, 2304),
        (["delta_e<1", "power<0.5"], False, 2304),
        (["delta_e<0.1"], False, None),
        (["breakup<1"], False, None),
    ],
)
def test_the_smallest_backlight_meets_the_goal_on_every_actual_display(targets, each, count):
    errors = {2304: ([0.1, 0.2], [0.2, 0.4]), 576: ([0, 1], [0.4, 1.2]), 144: ([0, 1], [1, 2])}
    points = []
    for design in designs("sequential-1080p", "leds=2304,144,576", actual=["panel.gamma=2.2,2.4"]):
        leds = design.recipe.display.backlight.count
        for (choice, _), own in zip(design.actuals, errors[leds], strict=True):
            points.append(Point(design, choice, [{"delta_e": e, "power": 400 / leds} for e in own]))
    goal = Goal(list(map(Target.parse, targets)), each)
    best = smallest(points, goal)
    assert (best and best[0].design.recipe.display.backlight.count) == count
    assert verdict(points, goal).startswith("The smallest" if count else "No backlight")
    assert f": {count or 2304} LEDs" in verdict(points, goal)
