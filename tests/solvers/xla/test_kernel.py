"""A kernel computes what its function computes, however it is defined or called."""

import gc
import weakref
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from lumastack_solvers.xla.device import share_of_mappings
from lumastack_solvers.xla.kernel import forget_compiled, kernel


@kernel("exponent")
def raised(base, exponent):
    if exponent < 0:
        raise ValueError("a fault of its own")
    return base**exponent


def closure(factor):
    def scaled(x):
        return x * factor

    return scaled


def with_default(factor):
    def scaled(x, factor=factor):
        return x * factor

    return scaled


def redefined(factor):
    """As when a notebook's cell is edited and run again."""
    cell = {"__name__": "__main__"}
    exec(f"def scaled(x): return x * {factor}", cell)
    return cell["scaled"]


class Scaler:
    def __init__(self, factor):
        self.factor = factor

    def __call__(self, x):
        return x * self.factor


SCALERS = {
    "closure": closure,
    "lambda": lambda factor: lambda x: x * factor,
    "partial": lambda factor: partial(jnp.multiply, factor),
    "default": with_default,
    "redefinition": redefined,
    "callable object": Scaler,
    "bound method": lambda factor: Scaler(factor).__call__,
}


@pytest.mark.parametrize("kind", SCALERS)
def test_functions_of_one_name_have_their_own_executables(kind):
    double, triple = (kernel()(SCALERS[kind](factor)) for factor in (2, 3))
    assert [double(1.0), triple(1.0), double(1.0)] == [2, 3, 2]


def test_it_runs_alone_and_under_every_transformation():
    three = jnp.float32(3)
    assert raised(three, 2) == 9
    assert jax.jit(lambda x: raised(x, 2) + raised(three, exponent=3))(2.0) == 31
    assert jax.grad(raised)(three, 2) == 6
    assert jax.vmap(lambda x: raised(x, 2))(jnp.arange(3)).tolist() == [0, 1, 4]


def test_it_may_close_over_a_traced_value():
    def five_times(factor):
        return kernel()(closure(factor))(5.0)

    assert jax.jit(five_times)(2.0) == 10
    assert jax.grad(five_times)(2.0) == 5
    assert jax.vmap(five_times)(jnp.arange(3.0)).tolist() == [0, 5, 10]


def test_it_runs_as_plain_python_when_jit_is_disabled():
    seen = []

    @kernel("place")
    def cleared(x, place):
        seen.append(x)
        return x.at[place].set(0)

    ones = np.ones(2, np.float32)
    cleared(ones, 0)
    with jax.disable_jit():
        assert cleared(ones, 0).tolist() == [0, 1]
        assert cleared(ones, 1).tolist() == [1, 0]
    assert [x.tolist() for x in seen[1:]] == [[1, 1], [1, 1]]


def test_arguments_may_be_of_every_kind():
    @kernel("exponent", "sign")
    def mixed(first, /, exponent=1, *rest, sign=1, **named):
        return sign * (first**exponent + sum(rest) + sum(named.values()))

    assert mixed(2) == 2
    assert mixed(2, exponent=3) == 8
    assert mixed(2, 3, 10, 20, sign=-1, more=100) == -138


def test_equal_numbers_are_not_confused():
    assert [raised(2, exponent).dtype.kind for exponent in (1, 1.0)] == ["i", "f"]
    inverse = kernel()(lambda x: 1 / x)
    assert [inverse(0.0), inverse(-0.0)] == [np.inf, -np.inf]


def test_a_number_has_the_precision_that_is_set_at_the_call():
    assert raised(0.1, 1).dtype == np.float32
    with jax.enable_x64():
        assert raised(0.1, 1).item() == 0.1


def test_its_own_faults_are_raised():
    with pytest.raises(ValueError, match="a fault of its own"):
        raised(1.0, -1)


def test_it_is_traced_once_until_it_is_forgotten():
    traces = []
    same = kernel()(lambda x: traces.append(x) or x)
    same(1.0), same(2.0)
    assert len(traces) == 1
    forget_compiled()
    same(1.0)
    assert len(traces) == 2


def test_a_discarded_kernel_is_freed():
    function = closure(2)
    kernel()(function)(1.0)
    reference = weakref.ref(function)
    del function
    gc.collect()
    assert reference() is None


@pytest.mark.skipif(not share_of_mappings(), reason="only Linux limits memory mappings")
def test_kernels_are_freed_before_they_use_up_the_mappings(monkeypatch):
    one, shares = kernel("n")(lambda x, n: x * n + 1), []
    one(2.0, -1)  # The backend starts.
    forget_compiled()
    start = share_of_mappings()
    assert [one(2.0, n) for n in range(8)] == [2 * n + 1 for n in range(8)]
    eight = share_of_mappings() - start
    monkeypatch.setattr("lumastack_solvers.xla.kernel._MOST_MAPPINGS", start + eight)
    monkeypatch.setattr("lumastack_solvers.xla.kernel._LOADS_BETWEEN_COUNTS", 4)
    for n in range(8, 48):
        assert one(2.0, n) == 2 * n + 1
        shares.append(share_of_mappings())
    assert 0 < max(shares) - start < 3 * eight


def test_a_serial_kernel_computes_the_same():
    def halved_often(x):
        return jax.lax.fori_loop(0, 3, lambda _, y: y / 2 + 2 * x, x)

    x = np.arange(200_000, dtype=np.float32)
    np.testing.assert_allclose(kernel(serial=True)(halved_often)(x), 3.625 * x)
