"""Temporal superresolution."""

import gc
import itertools

import jax
import numpy as np
import pytest
from skimage import data

import lumastack
from lumastack_formats.image.frame import Frame
from lumastack_solvers.colour.error_scale import ErrorScale
from lumastack_solvers.colour.srgb import linear_to_srgb
from lumastack_solvers.methods.cascaded.problem import Problem
from lumastack_solvers.methods.cascaded.temporal import update_pattern
from lumastack_solvers.methods.registry import make_recipe
from lumastack_solvers.model.optics import Optics
from lumastack_solvers.pipeline.renderer import Renderer

pytestmark = pytest.mark.slow

METHOD = "cascaded-temporal"


def pan(display, frames):
    (height, width), photo = display.picture_shape, data.chelsea()[::2, ::2]
    return np.array([photo[40 : 40 + height, n : n + width] for n in range(frames)])


def errors(frames, video):
    seen = np.array([linear_to_srgb(lumastack.simulate(layers)) for layers in video])
    return np.mean((seen - frames / 255)[:, 2:, 2:] ** 2, axis=(1, 2, 3))


@pytest.mark.parametrize(
    ("layers", "stack", "gain_db"),
    [
        (2, {"aligned": True}, 10),
        (3, {"aligned": True}, 10),
        (2, {}, 2),
        (2, {"aligned": True, "blur": 2}, 3),
    ],
)
def test_layers_in_turn_beat_one_slow_panel(make_stack, layers, stack, gain_db):
    display = make_stack({"layers": layers}, **stack)
    frames = pan(display, 24)
    video = list(lumastack.render_video(frames, display, METHOD))
    held = frames[::layers].repeat(layers, axis=0)
    slow = np.mean((held / 255 - frames / 255) ** 2)
    assert 10 * np.log10(slow / errors(frames, video).mean()) > gain_db
    for number, (before, after) in enumerate(itertools.pairwise(video), 1):
        changed = (before.panel != after.panel).any(axis=(0, 2, 3, 4))
        assert np.flatnonzero(changed).tolist() == [number % layers]
        assert after.time == pytest.approx(number / (120 * layers))


@pytest.mark.parametrize("layer", [0, 1])
def test_the_multiplicative_rule_is_equations_6_and_7(make_stack, rng, layer):
    optics, scale = Optics.of(make_stack(aligned=True, blur=2)), ErrorScale(None)
    pattern, *others = rng.uniform(0.2, 1, (3, 3, 23, 37)).astype(np.float32)
    targets = rng.uniform(0.05, 0.6, (2, 3, 23, 37)).astype(np.float32)
    down, across = ((np.eye(n) + np.eye(n)[np.maximum(np.arange(n) - 1, 0)]) / 2 for n in (23, 37))
    above, below, views = 0, 0, []
    for other, target in zip(others, targets, strict=True):
        seen = down @ (pattern * other) @ across.T
        weight = 1 / (seen + 1 / 255 / 12.92)
        above += other * (down.T @ (weight * target) @ across)
        below += other * (down.T @ (weight * seen) @ across)
        field = [other, pattern] if layer else [pattern, other]
        views.append((Problem.of(optics.overlap, target, 0), True, field, True))
    found = update_pattern(pattern, views, optics, scale, 1.0, True, layer)
    np.testing.assert_allclose(found, np.minimum(pattern * above / below, 1), rtol=1e-3)


def test_the_two_rules_differ_under_a_blur_and_do_about_as_well(make_stack):
    display = make_stack(aligned=True, blur=2)
    frames = pan(display, 8)
    frames[:2, :9] = 0
    residue, multiplicative = (
        errors(frames, lumastack.render_video(frames, display, METHOD, rule=rule))[4:].mean()
        for rule in ("residue", "multiplicative")
    )
    assert multiplicative != residue
    assert multiplicative < 1.3 * residue


def test_the_sliding_window_is_about_as_good_as_a_long_one_in_every_frame(make_stack):
    display = make_stack()
    frames = pan(display, 32)
    short, long = (
        errors(frames, lumastack.render_video(frames, display, METHOD, lookahead=lookahead))
        for lookahead in (3, 32)
    )
    assert (short < 1.5 * long).all()
    # The first and last frames are better than the rest: each has a pattern to itself.
    assert np.abs(np.diff(np.log(short[1:-1]))).max() < 0.15


def test_memory_is_bounded_and_no_frame_is_lost_when_the_window_changes(make_stack):
    display = make_stack()
    renderer, done, alive = Renderer(make_recipe(display, METHOD, {}, video=True)), [], []
    for number, frame in enumerate(pan(display, 40)):
        if number in (8, 14):
            renderer.change({"lookahead": 0 if number == 8 else 5})
        done += [target.time for target, _ in renderer.push(Frame(frame, time=number))]
        if number in (24, 38):
            gc.collect()
            alive.append(len(jax.live_arrays()))
    assert done == list(range(35))
    assert [target.time for target, _ in renderer.finish()] == list(range(35, 40))
    assert alive[1] <= alive[0]


def test_frames_in_the_window_follow_a_new_brightness(make_stack):
    display = make_stack()
    renderer = Renderer(make_recipe(display, METHOD, {}, video=True))
    grey = Frame(np.full((*display.picture_shape, 3), 0.6, np.float32))
    for _ in range(6):
        renderer.push(grey)
    renderer.change({"brightness": 0.5})
    seen = [np.mean(lumastack.simulate(layers)) for _, layers in renderer.finish()]
    np.testing.assert_allclose(seen, [0.6] * 3, rtol=0.05)


def test_the_file_says_that_its_layers_are_staggered(make_stack, tmp_path):
    video = list(lumastack.render_video(pan(make_stack(), 3), make_stack(), METHOD))
    lumastack.write_layers(tmp_path / "pan.npz", video)
    with lumastack.LayersFile(tmp_path / "pan.npz") as stored:
        assert stored.recipe.requires == ("staggered",)
        np.testing.assert_array_equal(lumastack.simulate(stored[2]), lumastack.simulate(video[2]))
