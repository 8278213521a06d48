import numpy as np
import pytest

import lumastack
from lumastack_formats.errors import InputError
from lumastack_formats.image.frame import Frame
from lumastack_solvers.methods.method import Method
from lumastack_solvers.methods.mixed_primary.solver import MixedPrimary
from lumastack_solvers.methods.registry import METHODS, make_recipe
from lumastack_solvers.pipeline.renderer import Renderer


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("mixed-primery", {}, "unknown method 'mixed-primery': did you mean 'mixed-primary'"),
        (None, {"qualty": "best"}, "unknown option 'qualty': did you mean 'quality'"),
        (None, {"quality": "fast"}, "quality should be 'realtime' or 'best'"),
        (None, {"brightness": float("nan")}, "brightness should be a finite number"),
    ],
)
def test_a_bad_request_names_its_cause(display, method, options, message):
    with pytest.raises(InputError, match=message):
        make_recipe(display, method, options, video=False)


def test_a_method_refuses_a_display_that_it_cannot_drive(make_display):
    with pytest.raises(InputError, match="needs one panel without colour filters"):
        make_recipe(make_display({"layers": 2}), "mixed-primary", {}, video=False)


@pytest.mark.parametrize(("video", "quality"), [(False, "best"), (True, "realtime")])
def test_defaults_follow_the_display_and_the_input(display, video, quality):
    recipe = make_recipe(display, None, {}, video=video)
    assert (recipe.method, recipe.options["quality"]) == ("mixed-primary", quality)


def test_frames_without_a_time_are_timed_by_the_field_rate(display, photos):
    frames = [photos["coffee"], photos["coffee"], Frame(photos["coffee"], time=7.5)]
    assert [layers.time for layers in lumastack.render_video(frames, display)] == [0, 2 / 120, 7.5]


def test_a_refused_change_of_options_changes_nothing(display):
    renderer = Renderer(make_recipe(display, None, {}, video=True))
    before = renderer.recipe
    with pytest.raises(InputError):
        renderer.change({"brightness": 0.5, "fit": "zoom"})
    assert renderer.recipe == before


def test_a_method_that_looks_ahead_keeps_frames_with_their_targets(display, photos, monkeypatch):
    class Delayed(MixedPrimary):
        held = ()

        def push(self, picture):
            done, self.held = list(self.held), [self.solve(picture)]
            return done

        def finish(self):
            return self.held

    frames = [Frame(photo) for photo in photos.values()]
    recipe = make_recipe(display, None, {}, video=True)
    prompt = list(Renderer(recipe).render(frames))
    monkeypatch.setitem(METHODS, "mixed-primary", Delayed)
    for frame, early, late in zip(frames, prompt, Renderer(recipe).render(frames), strict=True):
        assert late.target is frame
        np.testing.assert_array_equal(late.layers.panel, early.layers.panel)


def test_every_frame_of_a_method_from_outside_is_checked(make_display):
    class Overflowing(Method):
        code = 1022

        def solve(self, picture):
            self.code += 1
            panel = np.full((1, 1, *picture.shape), self.code, np.uint16)
            return panel, np.zeros((1, self.display.backlight.count, 1), np.uint8)

    display = make_display({"filters": "rgb", "bits": 10}, {"leds": "white"})
    frames = lumastack.render_video([np.zeros((8, 8, 3))] * 2, display, Overflowing)
    assert next(frames).panel.max() == 1023
    with pytest.raises(InputError, match="1024, too large for 10 bits"):
        next(frames)
