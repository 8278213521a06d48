"""Fine detail keeps its light."""

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont
from scipy.ndimage import maximum_filter

import lumastack
from lumastack_formats.colour import srgb
from lumastack_solvers.methods.cascaded.balance import balance, counted
from lumastack_solvers.methods.cascaded.problem import Problem
from lumastack_solvers.model.optics import Optics

slow = pytest.mark.slow
SOLVERS = pytest.mark.parametrize(
    "options",
    [{"quality": "best"}, {"quality": "realtime"}, {"fields": 2, "quality": "realtime"}],
    ids=["best", "live", "two fields"],
)
SENTENCE = "Pack my box with five dozen liquor jugs. "


def text(display, ink="white", paper="black", scrolled=0):
    height, width = display.picture_shape
    page = Image.new("RGB", (width, height), paper)
    draw, font = ImageDraw.Draw(page), ImageFont.load_default(11)
    for line, top in enumerate(range(3, height - 12, 14)):
        draw.text((4 - scrolled, top), SENTENCE[9 * line :] + SENTENCE, ink, font)
    return np.asarray(page)


def shown(picture, display, **options):
    return lumastack.simulate(lumastack.render(picture, display, "cascaded", **options))


def share_of_light(picture, seen):
    """For each colour, without the first row and column, which one layer does not cover."""
    return seen[1:, 1:].sum(axis=(0, 1)) / srgb.decode(picture)[1:, 1:].sum(axis=(0, 1))


def block_sums(light, shift):
    """Behind each pixel of the first layer, or with a `shift` of 1 of the second."""
    inside = light[2 + shift : shift - 2, 2 + shift : shift - 2]
    return inside[::2, ::2] + inside[1::2, ::2] + inside[::2, 1::2] + inside[1::2, 1::2]


def test_partners_share_the_shortfall_of_a_pixel_that_cannot_open_enough():
    demands = np.array([0, 0.3, 1, 2, 4], np.float32)
    np.testing.assert_allclose(counted(demands, 1), [0, 0.3, 1, 1 / 2, 1 / 4], atol=1e-6)
    np.testing.assert_allclose(counted(demands, 3), [0, 0.3, 1, 5 / 6, 3 / 4], atol=1e-6)


@slow
def test_a_sweep_of_one_field_is_sinkhorns_scaling_of_columns_then_rows(make_stack, rng):
    light = rng.uniform(0, 0.2, (3, 8, 10)).astype(np.float32)
    problem = Problem.of(Optics.of(make_stack({"width": 5, "height": 4})).overlap, light, 1)
    start = list(rng.uniform(0.3, 0.5, (2, 1, 3, 4, 5)).astype(np.float32))
    ys, xs = np.indices((7, 9)) + 1
    pair = (ys // 2 * 5 + xs // 2, (ys - 1) // 2 * 5 + (xs - 1) // 2)
    target, overlaps = np.zeros((2, 20, 20))
    target[pair], overlaps[pair] = light[0, 1:, 1:], 1

    second = target.sum(axis=0) / (start[0][0, 0].ravel() @ overlaps)
    first = target.sum(axis=1) / (overlaps @ second)
    found = balance(problem, start, 1, 1, 1e-9, lambda transmittance: transmittance)
    np.testing.assert_allclose([f[0, 0].ravel() for f in found], [first, second], rtol=1e-3)


@slow
@pytest.mark.parametrize(("quality", "layers"), [("best", (0, 1)), ("realtime", (1,))])
def test_the_light_behind_a_pixel_sums_to_the_targets(make_stack, rng, quality, layers):
    """The live path stops early, so only the layer that it moved last is exact."""
    picture = rng.uniform(0, 0.1, (46, 74, 3)).astype(np.float32)
    seen = shown(picture, make_stack({"bits": 16}), quality=quality)
    for layer in layers:
        errors = np.abs(block_sums(seen, layer) / block_sums(picture, layer) - 1)
        # A few pixels are fully open, and pass their shortfall on.
        assert np.quantile(errors, 0.99) < 0.01


@slow
@SOLVERS
@pytest.mark.parametrize(
    ("ink", "paper"), [("white", "black"), ("black", "white"), ("grey", "black"), ("gold", "navy")]
)
def test_text_keeps_its_light(make_stack, options, ink, paper):
    display = make_stack()
    picture = text(display, ink, paper)
    seen = shown(picture, display, **options)
    np.testing.assert_allclose(share_of_light(picture, seen), 1, atol=0.025)


@slow
@SOLVERS
def test_black_beside_text_stays_black(make_stack, options):
    display = make_stack()
    picture = text(display)
    beyond_a_pixel = maximum_filter(picture, (3, 3, 1)) == 0
    assert beyond_a_pixel.mean() > 0.3
    assert shown(picture, display, **options)[beyond_a_pixel].max() < 0.5 / 255 / 12.92


@slow
@SOLVERS
def test_a_checkerboard_and_stars_keep_their_light(make_stack, rng, options):
    squares = np.indices((46, 74, 1)).sum(axis=0) % 2
    stars = (rng.random((46, 74, 1)) < 0.03) * rng.random((46, 74, 1))
    for pattern in squares, stars:
        picture = (255 * pattern).astype(np.uint8).repeat(3, axis=2)
        seen = shown(picture, make_stack(), **options)
        np.testing.assert_allclose(share_of_light(picture, seen), 1, atol=0.03)


@slow
@pytest.mark.parametrize(
    ("panel", "stack"),
    [({"layers": 3}, {}), ({}, {"blur": 2}), ({}, {"offsets": [[0, 0], [0.4, 0.6]]})],
)
def test_text_keeps_its_light_on_other_stacks(make_stack, panel, stack):
    display = make_stack(panel, **stack)
    picture = text(display)
    np.testing.assert_allclose(share_of_light(picture, shown(picture, display)), 1, atol=0.04)


@slow
def test_white_at_full_brightness_does_not_flood_a_grey_patch(make_stack):
    """Every pixel of the white is at its limit, where demands could feed each other."""
    picture = np.ones((46, 74, 3), np.float32)
    picture[15:30, 21:50] = 0.5
    seen = shown(picture, make_stack(), fields=2, brightness=2)
    np.testing.assert_allclose(seen[18:27, 24:47], 0.5, atol=0.02)
    assert seen[1:12, 1:].min() > 0.98


@slow
@pytest.mark.parametrize(
    ("method", "options", "tolerance"),
    [
        ("cascaded", {"quality": "best"}, 0.025),
        ("cascaded", {"fields": 2}, 0.025),
        ("cascaded-temporal", {}, 0.06),
    ],
)
def test_text_keeps_its_light_in_video_as_it_stands_and_scrolls(
    make_stack, method, options, tolerance
):
    display = make_stack()
    frames = [text(display, scrolled=pixels) for pixels in [0] * 8 + [1, 2, 3, 4]]
    video = lumastack.render_video(frames, display, method, **options)
    shares = [share_of_light(a, lumastack.simulate(b)) for a, b in zip(frames, video, strict=True)]
    np.testing.assert_allclose(shares, 1, atol=tolerance)


@slow
def test_a_dot_that_appears_on_black_is_shown_at_once(make_stack):
    """The rest of the picture stands still, so the frame goes on from layers that are shut."""
    display = make_stack()
    before = text(display).copy()
    before[30:] = 0
    after = before.copy()
    after[38:40, 20:22] = 128
    *_, layers = lumastack.render_video([before, before, after], display, fields=2)
    seen = lumastack.simulate(layers)
    np.testing.assert_allclose(seen[34:], srgb.decode(after)[34:], atol=0.02)
