"""The tiny bounded least-squares problem that every pixel poses once the backlight is known."""

from collections.abc import Sequence

import jax.numpy as jnp
from jax import Array

from lumastack_solvers.xla.planes import dot

Matrix = Sequence[Sequence[Array]]

# Greys make the fields parallel, and dark fields make them vanish.
RELATIVE_RIDGE = 1e-5
_RIDGE = 1e-12
_GREATEST_INVERSE = 1e30


def solve_box(gram: Matrix, pull: Sequence[Array], low: Array) -> list[Array]:
    """At every pixel, exactly the t between `low` and 1 with the least t gram t - 2 pull t.

    `gram` is symmetric and positive semidefinite. The work grows as the factorial of its size.
    """
    return _bounded(_with_ridge(gram), pull, low)


def solve_free(gram: Matrix, pull: Sequence[Array]) -> list[Array]:
    """The same without bounds."""
    return _eliminate(_with_ridge(gram), pull)


def cheapest(gram: Matrix, pull: Sequence[Array], trials: Sequence[list[Array]]) -> list[Array]:
    """At every pixel, the trial with the least t gram t - 2 pull t."""
    best, least = trials[0], jnp.asarray(jnp.inf)
    for trial in trials:
        cost = dot(trial, [dot(row, trial) - 2 * p for row, p in zip(gram, pull, strict=True)])
        best = [jnp.where(cost < least, *pair) for pair in zip(trial, best, strict=True)]
        least = jnp.minimum(cost, least)
    return best


def _with_ridge(gram: Matrix) -> Matrix:
    return [
        [entry * (1 + RELATIVE_RIDGE) + _RIDGE if i == j else entry for j, entry in enumerate(row)]
        for i, row in enumerate(gram)
    ]


def _bounded(gram: Matrix, pull: Sequence[Array], low: Array) -> list[Array]:
    if len(pull) == 1:
        return [jnp.clip(pull[0] / gram[0][0], low, 1)]
    if len(pull) == 2:
        # The first, solved freely and clipped, fixes the best second, which fixes the best first.
        (a, b), (_, d) = gram
        first = jnp.clip((pull[0] * d - pull[1] * b) / (a * d - b * b), low, 1)
        # The reciprocals need not wait for it.
        second = jnp.clip((pull[1] - b * first) * (1 / d), low, 1)
        return [jnp.clip((pull[0] - b * second) * (1 / a), low, 1), second]
    # If the free solution breaks any bounds, the answer lies on one of those: try each.
    trials = []
    for held, free in enumerate(_eliminate(gram, pull)):
        value = jnp.clip(free, low, 1)
        rest = [i for i in range(len(pull)) if i != held]
        trial = _bounded(
            [[gram[i][j] for j in rest] for i in rest],
            [pull[i] - gram[i][held] * value for i in rest],
            low,
        )
        trials.append([*trial[:held], value, *trial[held:]])
    return cheapest(gram, pull, trials)


def _eliminate(gram: Matrix, pull: Sequence[Array]) -> list[Array]:
    if not pull:
        return []
    # The bound leaves the division one reader. With more, XLA would split the caller's loop.
    rest, inverse = range(1, len(pull)), jnp.minimum(1 / gram[0][0], _GREATEST_INVERSE)
    factor = [gram[0][i] * inverse for i in range(len(pull))]
    others = _eliminate(
        [[gram[i][j] - factor[min(i, j)] * gram[0][max(i, j)] for j in rest] for i in rest],
        [pull[i] - factor[i] * pull[0] for i in rest],
    )
    first = pull[0] * inverse
    return [first - dot(factor[1:], others) if others else first, *others]
