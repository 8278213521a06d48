import numpy as np
import pytest

from lumastack_formats.errors import InputError
from lumastack_formats.image.frame import Frame
from lumastack_formats.image.framing import Framing


def numbered(rows, columns, height=12, width=18):
    """A grid of flat views, each of which has its own number as its code."""
    numbers = np.arange(rows * columns, dtype=np.uint8).reshape(rows, columns, 1)
    return Frame(np.kron(numbers, np.ones((height, width, 3), np.uint8)), time=2.5)


def test_a_microlens_inverts_the_grid():
    target = Framing(views="3x2").target(numbered(2, 3), (24, 36))
    np.testing.assert_array_equal(target.pixels[..., 0], np.tile([[5, 4, 3], [2, 1, 0]], (12, 12)))
    assert target.time == 2.5


@pytest.mark.parametrize(("views", "fit"), [("3x3", "contain"), ("4x2", "stretch")])
def test_views_of_the_right_size_come_back_exactly(views, fit):
    framing = Framing(views=views, fit=fit)
    rows, columns = framing.grid
    quilt = np.random.default_rng(6).integers(0, 256, (36, 48, 3), np.uint8)
    target = framing.target(Frame(quilt), (36, 48)).pixels
    tiles = [tile for strip in np.vsplit(quilt, rows) for tile in np.hsplit(strip, columns)]
    for index, tile in enumerate(tiles):
        expected = tile.repeat(rows, axis=0).repeat(columns, axis=1)
        np.testing.assert_array_equal(framing.view(target, index), expected)


def test_slanted_lenses_move_the_views_from_row_to_row():
    framing = Framing(views="4x2", fit="cover", lens_pitch=4, lens_slant=0.5, lens_offset=0.1)
    target = framing.target(numbered(2, 4), (24, 36)).pixels[..., 0]
    assert target[:3, :4].tolist() == [[7, 5, 3, 1], [0, 6, 4, 2], [1, 7, 5, 3]]


@pytest.mark.parametrize(
    "lenses", [{}, {"lens_pitch": 6}, {"lens_pitch": 13.7, "lens_slant": -0.3, "lens_offset": 2}]
)
def test_every_view_is_seen_alone_up_to_the_edges(lenses):
    framing = Framing(views="3x2", fit="cover", **lenses)
    target = framing.target(numbered(2, 3), (37, 53)).pixels
    for index in range(6):
        assert (framing.view(target, index) == index).all()


def test_each_view_keeps_its_proportions():
    white = Frame(np.full((20, 80, 3), 255, np.uint8))
    target = Framing(views="4x1").target(white, (40, 80)).pixels
    assert target[:, 24:56].min() > 240
    assert target[:, :16].max() < 40


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        *(({"views": views}, "such as 3x3") for views in (9, "3", "0x2", "2x99", "2x2x2", [3, 3])),
        ({"views": "2x2", "lens_slant": 0.2}, "give lens_pitch"),
        ({"lens_pitch": 4}, "give views"),
    ],
)
def test_bad_options_name_the_cure(options, cure):
    with pytest.raises(InputError, match=cure):
        Framing.of(options)


def test_a_view_that_is_not_there_is_refused():
    seen = np.zeros((8, 8, 3))
    with pytest.raises(InputError, match="0 to 3"):
        Framing(views="2x2").view(seen, 4)
    with pytest.raises(InputError, match="one picture"):
        Framing().view(seen, 0)
    with pytest.raises(InputError, match="cannot hold"):
        Framing(views="9x1").target(Frame(seen), (8, 8))
