from itertools import starmap

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from lumastack_solvers.xla import kernel as kernels
from lumastack_solvers.xla import kernel_cache
from lumastack_solvers.xla.kernel import kernel
from lumastack_solvers.xla.kernel_cache import KernelCache

TRACED = []


@kernel("exponent")
def raised(base, exponent):
    TRACED.append(exponent)
    if exponent < 0:
        raise ValueError("a fault of its own")
    return base**exponent


@pytest.mark.parametrize("on_disk", [False, True])
def test_a_kernel_runs_alone_and_within_another_jit(on_disk, restart, monkeypatch):
    if not on_disk:
        monkeypatch.setattr(kernels, "_disk", None)
    three = jnp.float32(3)
    assert raised(three, 2) == 9
    assert jax.jit(lambda x: raised(x, 2) + raised(three, 3))(2.0) == 31
    assert jax.grad(raised)(three, 2) == 6


def test_its_own_faults_are_raised():
    with pytest.raises(ValueError, match="a fault of its own"):
        raised(1.0, -1)


@pytest.fixture
def restart(tmp_path, monkeypatch):
    """Forget all that is in memory, as a new run with the same folder would."""

    def forget():
        monkeypatch.setattr(kernels, "_disk", KernelCache(tmp_path))
        monkeypatch.setattr(kernels, "_loaded", {})
        TRACED.clear()

    forget()
    return forget


def answers():
    three = np.full(2, 3, np.float32)
    calls = (three, 2), (three, 3), (three[:1], 2), (three.astype(np.int32), 2), (2.0, 2), (2, 2)
    return [(result.tolist(), result.dtype.kind) for result in starmap(raised, calls)]


ANSWERS = [([9, 9], "f"), ([27, 27], "f"), ([9], "f"), ([9, 9], "i"), (4, "f"), (4, "i")]


def test_a_second_run_traces_nothing(restart):
    assert answers() == ANSWERS
    assert len(TRACED) == len(ANSWERS)
    restart()
    assert answers() == ANSWERS
    assert not TRACED


def test_a_loaded_kernels_result_has_the_type_of_any_other_array(restart):
    """Or a loop refuses to carry it."""
    base = jnp.full((2, 5), 3, jnp.float32)
    raised(base, 2)
    restart()
    result = raised(base, 2)
    assert not TRACED
    assert jax.typeof(result) == jax.typeof(base)


def test_a_damaged_executable_is_replaced_by_one_that_runs(restart, tmp_path):
    """The second compilation would come from JAX's own cache, which cannot be saved again."""
    answers()
    for path in tmp_path.iterdir():
        path.write_bytes(path.read_bytes()[:-1])
    for traced in len(ANSWERS), 0:
        restart()
        assert answers() == ANSWERS
        assert len(TRACED) == traced


def test_changed_source_is_compiled_again(restart, tmp_path, monkeypatch):
    monkeypatch.setattr(kernel_cache, "_SOURCES", [tmp_path])
    for text, traced in ("a = 1", 1), ("a = 1", 0), ("a = 2", 1):
        (tmp_path / "source.py").write_text(text)
        restart()
        assert raised(2.0, 5) == 32
        assert len(TRACED) == traced


def test_a_folder_that_has_gone_costs_only_time(restart, tmp_path):
    tmp_path.rmdir()
    assert raised(2.0, 5) == 32
