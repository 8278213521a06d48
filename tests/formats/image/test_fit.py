import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from lumastack_formats.colour import srgb
from lumastack_formats.image.fit import fit_frame
from lumastack_formats.image.frame import Frame

SHAPES = st.tuples(st.integers(1, 140), st.integers(1, 140))
COLOUR = np.array([255, 97, 3], np.uint8)
FORMS = {
    "8 bits": lambda codes: codes,
    "16 bits": lambda codes: codes.astype(np.uint16) * 257,
    "light": srgb.decode,
}


@pytest.fixture(params=FORMS)
def form(request):
    return FORMS[request.param]


def codes_of(frame):
    return srgb.encode(frame.linear())


@settings(deadline=None, derandomize=True, database=None)
@given(SHAPES, SHAPES, st.sampled_from(["cover", "stretch"]), st.sampled_from(list(FORMS)))
@example((1, 5000), (33, 17), "stretch", "8 bits")
@example((1, 1), (500, 301), "cover", "8 bits")
@example((5000, 1), (1, 5000), "cover", "light")
def test_a_flat_colour_fills_any_shape_exactly(before, after, fit, form):
    frame = Frame(FORMS[form](np.tile(COLOUR, (*before, 1))))
    fitted = codes_of(fit_frame(frame, after, fit))
    np.testing.assert_array_equal(fitted, np.tile(COLOUR, (*after, 1)), strict=True)


@settings(deadline=None, derandomize=True, database=None)
@given(SHAPES, SHAPES)
@example((1, 5000), (33, 17))
def test_contain_centres_the_whole_picture_between_black_bars(before, after):
    fitted = fit_frame(Frame(np.tile(COLOUR, (*before, 1))), after, "contain").pixels
    assert fitted.shape == (*after, 3)
    scale = min(np.divide(after, before))
    for axis, lit in enumerate(np.nonzero(fitted.any(2))):
        assert abs(lit.min() - (after[axis] - 1 - lit.max())) <= 1
        assert abs(np.ptp(lit) + 1 - max(before[axis] * scale, 1)) <= 0.5 + 1e-9


def test_cover_keeps_the_middle_without_resampling(form):
    codes = np.random.default_rng(0).integers(256, size=(4, 10, 3), dtype=np.uint8)
    fitted = fit_frame(Frame(form(codes), time=2.0), (4, 4), "cover")
    np.testing.assert_array_equal(fitted.pixels, form(codes[:, 3:7]))
    assert fitted.time == 2.0


def test_a_picture_of_the_right_size_is_untouched():
    frame = Frame(np.ones((3, 5, 3)))
    assert fit_frame(frame, (3, 5), "cover") is frame


@pytest.mark.parametrize("after", [(101, 77), (31, 23), (60, 391), (700, 9)])
def test_resampling_moves_nothing(form, after):
    y, x = (np.mgrid[:60, :45] + 0.5) / np.reshape([60, 45], (2, 1, 1))
    spot = np.exp(-((y - 0.4) ** 2 + (x - 0.65) ** 2) / 0.01)
    frame = Frame(form(srgb.encode(spot[..., None].repeat(3, 2))))
    light = fit_frame(frame, after, "stretch").linear()[..., 1]
    centre = [np.average(index + 0.5, weights=light) for index in np.indices(after)]
    np.testing.assert_allclose(np.divide(centre, after), (0.4, 0.65), atol=1e-3)


@pytest.mark.parametrize("after", [(32, 32), (4, 4)])
def test_fine_detail_averages_in_linear_light(form, after):
    board = (np.indices((128, 128, 1)).sum(0) % 2 * 255).astype(np.uint8).repeat(3, 2)
    light = fit_frame(Frame(form(board)), after, "stretch").linear()
    np.testing.assert_allclose(light[1:-1, 1:-1], 0.5, atol=0.005)


def test_edges_do_not_overshoot_and_bright_light_is_kept():
    step = np.tile(np.repeat([0.0, 4.0], 10)[None, :, None], (20, 1, 3))
    light = fit_frame(Frame(step), (55, 55), "stretch").pixels
    assert (light.min(), light.max()) == (0, 4)
