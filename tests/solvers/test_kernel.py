import jax
import jax.numpy as jnp
import pytest

from lumastack_solvers.kernel import kernel


@kernel("exponent")
def raised(base, exponent):
    if exponent < 0:
        raise ValueError("a fault of its own")
    return base**exponent


def test_a_kernel_runs_alone_and_within_another_jit():
    three = jnp.float32(3)
    assert raised(three, 2) == 9
    assert jax.jit(lambda x: raised(x, 2) + raised(three, 3))(2.0) == 31
    assert jax.grad(raised)(three, 2) == 6


def test_its_own_faults_are_raised():
    with pytest.raises(ValueError, match="a fault of its own"):
        raised(1.0, -1)
