"""What is kept on disk is reused when it is right, and never when it is not."""

import importlib
import os
import subprocess
import sys
from itertools import starmap
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from lumastack_solvers.model.optics import Optics
from lumastack_solvers.xla import fingerprint
from lumastack_solvers.xla.kernel import forget_compiled, keep_compiled_solvers, kernel

OWN = """
from lumastack_solvers.xla.kernel import kernel

TRACED = []

@kernel("exponent")
def raised(base, exponent):
    TRACED.append(exponent)
    return base**exponent

@kernel("function")
def applied(x, function):
    return function(x)

@kernel()
def evaluated(node):
    return node.evaluate()

def scaler(factor):
    return kernel()(lambda x: x * factor)

def halved(x):
    return x / 2
"""
PLUGIN = """
import dataclasses, functools, jax, own, plugin_helper
from lumastack_solvers.xla.kernel import kernel

GLOBAL = {constant}

def product(x):
    return x * {body} * GLOBAL * plugin_helper.factor()

@functools.wraps(own.halved)
def wrapper(x):
    return product(x)

@jax.tree_util.register_dataclass
@dataclasses.dataclass
class Node:
    x: float

    def evaluate(self):
        return product(self.x)
"""
USES_OF_A_PLUGIN = {
    "its kernel": lambda own, plugin: kernel()(plugin.product)(1.0),
    "its wrapper of our function": lambda own, plugin: kernel()(plugin.wrapper)(1.0),
    "its function in our kernel": lambda own, plugin: own.applied(1.0, plugin.product),
    "its pytree in our kernel": lambda own, plugin: own.evaluated(plugin.Node(1.0)),
}


@pytest.fixture
def cache(tmp_path):
    return tmp_path / "cache"


@pytest.fixture
def restart(tmp_path, cache, monkeypatch):
    """Start afresh with the same cache, and return a module that counts as one of the solvers."""
    (tmp_path / "own").mkdir()
    (tmp_path / "own/__init__.py").write_text(OWN)
    monkeypatch.setattr(fingerprint, "_SOURCES", {"own": tmp_path / "own"})
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.syspath_prepend(tmp_path)

    def forget(folder):
        for name in "own", "plugin", "plugin_helper":
            sys.modules.pop(name, None)
        importlib.invalidate_caches()
        forget_compiled()
        assert keep_compiled_solvers(folder)

    yield lambda: forget(cache) or importlib.import_module("own")
    monkeypatch.undo()
    forget(Path(os.environ["LUMASTACK_CACHE_DIR"]))


@pytest.fixture
def jax_hits():
    """A list that gains an item whenever JAX loads a program from its persistent cache."""
    hits = []

    def note(event, **_):
        if event == "/jax/compilation_cache/cache_hits":
            hits.append(event)

    jax.monitoring.register_event_listener(note)
    yield hits
    jax.monitoring.unregister_event_listener(note)


def answers(own):
    three = np.full(2, 3, np.float32)
    calls = (three, 2), (three, 3), (three[:1], 2), (three.astype(np.int32), 2), (2.0, 2), (2, 2)
    return [(result.tolist(), result.dtype.kind) for result in starmap(own.raised, calls)]


ANSWERS = [([9, 9], "f"), ([27, 27], "f"), ([9], "f"), ([9, 9], "i"), (4, "f"), (4, "i")]


def is_traced(own):
    assert own.raised(2.0, 5).item() == 32
    return bool(own.TRACED)


def test_a_second_run_traces_nothing(restart):
    for traces in len(ANSWERS), 0:
        own = restart()
        assert answers(own) == ANSWERS
        assert len(own.TRACED) == traces


def test_a_loaded_kernels_result_has_the_type_of_any_other_array(restart):
    """Otherwise a loop refuses to carry it."""
    base = jnp.full((2, 5), 3, jnp.float32)
    restart().raised(base, 2)
    own = restart()
    assert jax.typeof(own.raised(base, 2)) == jax.typeof(base)
    assert not own.TRACED


def test_our_own_closures_are_not_confused(restart):
    assert [restart().scaler(factor)(1.0) for factor in (2, 3)] == [2, 3]


def test_an_edit_to_our_source_takes_effect(restart, tmp_path):
    assert restart().raised(2.0, 5) == 32
    (tmp_path / "own/__init__.py").write_text(OWN.replace("base**exponent", "base * exponent"))
    assert restart().raised(2.0, 5) == 10


@pytest.mark.parametrize("use", USES_OF_A_PLUGIN)
def test_an_edit_to_another_package_takes_effect(restart, tmp_path, use, jax_hits):
    def run(body=1, constant=1, helper=1):
        (tmp_path / "plugin.py").write_text(PLUGIN.format(body=body, constant=constant))
        (tmp_path / "plugin_helper.py").write_text(f"def factor(): return {helper}")
        own = restart()
        jax_hits.clear()
        return USES_OF_A_PLUGIN[use](own, importlib.import_module("plugin")).item()

    assert [run(), run(body=2), run(constant=3), run(helper=5), run()] == [1, 2, 3, 5, 1]
    assert jax_hits, "code that has not changed was compiled again"


def test_the_solvers_own_arguments_can_be_keyed(display):
    """Otherwise every start would trace them."""
    assert fingerprint.value_fingerprint(jax.tree.structure(Optics.of(display)))


def test_a_key_does_not_depend_on_the_order_of_a_set():
    assert list({0, 8}) != list({8, 0})
    keys = [fingerprint.value_fingerprint(value) for value in ({0, 8}, {8, 0}, {0, 9})]
    assert keys[0] == keys[1] != keys[2]


@pytest.mark.parametrize("field", ["model name", "CPU part", "flags"])
def test_another_cpu_model_shares_nothing(restart, tmp_path, monkeypatch, field, jax_hits):
    monkeypatch.setattr(fingerprint, "_CPUINFO", tmp_path / "cpuinfo")
    for model, clock, is_new in ("A", 2000, True), ("A", 3000, False), ("B", 3000, True):
        (tmp_path / "cpuinfo").write_text(f"{field}\t: {model}\ncpu MHz\t: {clock}\n")
        jax_hits.clear()
        assert is_traced(restart()) == is_new
        jax.jit(lambda x: x * 7)(1.0)
        assert bool(jax_hits) != is_new


def overwrite_16_bytes(contents):
    return [c[: len(c) // 2] + b"\xff" * 16 + c[len(c) // 2 + 16 :] for c in contents]


DAMAGE = {
    "overwritten": overwrite_16_bytes,
    "truncated": lambda contents: [content[:-1] for content in contents],
    "emptied": lambda contents: [b"" for _ in contents],
    "swapped": lambda contents: contents[1:] + contents[:1],
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_damaged_entries_are_never_loaded_and_are_replaced(restart, cache, damage, jax_hits):
    def count_loads():
        own = restart()
        jax_hits.clear()
        assert [own.raised(2.0, 2).item(), own.raised(2.0, 3).item()] == [4, 8]
        assert [jax.jit(f)(1.0).item() for f in (lambda x: x * 7, lambda x: x * 9)] == [7, 9]
        return 2 - len(own.TRACED), len(jax_hits)

    kernel()(lambda x: x)(np.zeros(1))  # The first kernel of a process also probes XLA's options.
    assert count_loads() == (0, 0)
    paths = sorted(cache.iterdir())
    assert len(paths) == 4
    contents = DAMAGE[damage]([path.read_bytes() for path in paths])
    for path, content in zip(paths, contents, strict=True):
        path.write_bytes(content)
    assert count_loads() == (0, 0)
    assert count_loads() == (2, 2)


def test_a_folder_that_has_gone_costs_only_time(restart, cache):
    own = restart()
    cache.rmdir()
    assert own.raised(2.0, 5) == 32
    assert jax.jit(lambda x: x * 7)(1.0) == 7


@pytest.mark.parametrize(
    "change",
    [
        "sys.modules['jax.experimental.serialize_executable'] = None",
        "import jax.experimental.serialize_executable as module; del module.serialize",
        "import jax.experimental.layout as module; del module.Layout",
        "del jax._src.compilation_cache.reset_cache",
    ],
)
@pytest.mark.slow
def test_a_renamed_part_of_jax_costs_only_the_cache(cache, tmp_path, change):
    """Nor does JAX fall back to its own unchecked files, even where it is given a folder."""
    script = f"""
import pathlib, sys, jax, numpy
{change}
from lumastack_solvers.xla.kernel import keep_compiled_solvers
from lumastack_solvers.xla.packing import unpack_grey
assert keep_compiled_solvers(pathlib.Path(sys.argv[1]))
word = numpy.full((1, 1), 7, numpy.uint32).view(numpy.float32)
assert unpack_grey([word], 1, 8, 1).item() == jax.jit(lambda x: x * 7)(1) == 7
"""
    environment = os.environ | {"JAX_COMPILATION_CACHE_DIR": str(tmp_path / "unchecked")}
    subprocess.run(
        [sys.executable, "-W", "error", "-c", script, cache], env=environment, check=True
    )
    assert not list(tmp_path.rglob("*-cache"))
