"""Both forms of resampling columns, against a product with the taps' matrix."""

import jax.numpy as jnp
import numpy as np
import pytest

from lumastack_formats.image.fit import scaled_planes
from lumastack_solvers.xla.columns import Polyphase, Strips, resizing_columns
from lumastack_solvers.xla.resampling import Taps


def assert_is_the_product(columns, taps, planes):
    matrix = np.zeros((planes.shape[2], taps.rows.shape[1]))
    np.add.at(matrix, (taps.rows, np.arange(matrix.shape[1])), taps.weights)
    result = columns.restored(columns.apply(columns.arranged(columns.whole(planes))))
    result = result.reshape(*result.shape[:2], -1)[:, : planes.shape[1], : matrix.shape[1]]
    np.testing.assert_allclose(result, planes @ matrix, atol=1e-6)


@pytest.mark.parametrize(
    ("before", "after", "form"),
    [
        (24, 32, Polyphase),
        (24, 16, Polyphase),
        (24, 6, Polyphase),
        (1, 3, Polyphase),
        (24, 31, Strips),
    ],
)
def test_a_change_of_size(rng, before, after, form):
    taps = Taps.cubic(before, after)
    columns = resizing_columns(taps, before, 4)
    assert isinstance(columns, form)
    assert_is_the_product(columns, taps, jnp.asarray(rng.random((3, 6, before))))


@pytest.mark.parametrize(("first", "count"), [(0, 16), (1, 15), (1, 14)])
def test_chroma_for_a_crop_that_begins_or_ends_within_a_sample(rng, first, count):
    taps = Taps.linear((np.arange(first, first + count) - 0.5) / 2, 8)
    assert_is_the_product(Polyphase.of(taps, 8, 1, 2), taps, jnp.asarray(rng.random((2, 3, 8))))


@pytest.mark.parametrize(
    ("before", "after"), [(16, 128), (128, 16), (1280, 1920), (333, 211), (40, 40)]
)
def test_the_scaler_s_taps_give_its_result_to_the_edges(rng, before, after):
    plane = rng.integers(20_000, 45_000, (before, 16), np.uint16)
    down = next(scaled_planes([plane], (after, 16)))
    across = next(scaled_planes([plane.T.copy()], (16, after))).T
    for sideways, expected in (False, down), (True, across):
        taps = Taps.of_scaler(before, after, sideways=sideways)
        np.testing.assert_allclose(taps.apply(jnp.asarray(plane[None]))[0], expected, atol=1)
