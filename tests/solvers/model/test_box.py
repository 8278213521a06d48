import jax
import numpy as np
import pytest
from scipy.optimize import lsq_linear

from lumastack_solvers.model.box import solve_box, solve_free


def normal_equations(columns, target):
    gram, pull = (
        np.einsum("fcn,gcn->fgn", columns, columns),
        np.einsum("fcn,cn->fn", columns, target),
    )
    return [list(row) for row in gram.astype(np.float32)], list(pull.astype(np.float32))


@pytest.mark.parametrize("unknowns", [1, 2, 3, 4])
@pytest.mark.slow
def test_it_reaches_the_optimum_of_an_independent_solver(rng, unknowns):
    columns, target = rng.random((unknowns, 3, 400)) ** 2, rng.random((3, 400)) * unknowns / 2
    columns[:, :, :40] = columns[:1, :, :40]  # parallel fields
    columns[0, :, 40:80] = 0  # a dark field
    columns[:, :, 80] = 0
    found = np.array(jax.jit(solve_box)(*normal_equations(columns, target), 0.01), np.float64)
    assert found.min() >= np.float32(0.01)
    assert found.max() <= 1
    for matrix, wanted, ours in zip(columns.T, target.T, found.T, strict=True):
        optimum = 2 * lsq_linear(matrix, wanted, (0.01, 1), method="bvls").cost
        assert np.sum((matrix @ ours - wanted) ** 2) < optimum + 1e-5


def test_without_bounds_it_inverts_the_backlight(rng):
    columns = np.eye(3)[..., None] + 0.3 * rng.random((3, 3, 100))
    opening = rng.normal(size=(3, 100))
    found = solve_free(*normal_equations(columns, np.einsum("fcn,fn->cn", columns, opening)))
    np.testing.assert_allclose(found, opening, atol=1e-3)
