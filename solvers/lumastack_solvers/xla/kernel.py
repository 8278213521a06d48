"""`jax.jit` for the passes that must keep up with video, or start at once."""

import inspect
import os
import stat
from collections.abc import Callable, Hashable
from functools import cache, lru_cache, partial, wraps
from itertools import count
from operator import attrgetter
from pathlib import Path
from typing import Any, ParamSpec, TypeVar
from weakref import WeakKeyDictionary

import jax
import jax.numpy as jnp
import numpy as np
from jax.stages import Compiled

from lumastack_solvers.xla.device import share_of_mappings
from lumastack_solvers.xla.kernel_cache import KernelCache, store_jax_cache_in

P = ParamSpec("P")
R = TypeVar("R")

_CPU_OPTIONS: dict[str, Any] = {
    # Long chains of arithmetic are bound by latency, which wider vectors share among more pixels.
    "xla_cpu_prefer_vector_width": 512,
    # One instruction in place of three that propagate NaN, which no frame may hold.
    "xla_cpu_enable_fast_min_max": True,
}
# What XLA moves out of an iteration is stored, and then crowds the cache of that one thread.
_SERIAL_OPTIONS = {
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner,while-loop-invariant-code-motion"
}
# JAX's settings that change what a function computes, and that a program may change between calls.
_SETTINGS = (
    "jax_enable_x64",
    "jax_default_device",
    "jax_default_matmul_precision",
    "jax_default_prng_impl",
    "jax_threefry_partitionable",
)
_read_settings = attrgetter(*(name for name in _SETTINGS if hasattr(jax.config, name)))
_SCALARS = (int, float, complex, np.generic)
# An executable takes about 20 memory mappings, and XLA crashes when Linux refuses it one. By
# default that is after about 100 displays. Counting them is slow, so it is done now and then.
_MOST_MAPPINGS, _LOADS_BETWEEN_COUNTS = 0.75, 128

_loads = count(1)
_disk: KernelCache | None = None
# Each kernel's executables, which are freed with it.
_loaded: WeakKeyDictionary["_Kernel", dict[Hashable, Compiled]] = WeakKeyDictionary()


def kernel(*static: str, serial: bool = False) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Compile a function with options for the CPU, and with the named arguments static.

    Its result is stored before the next kernel reads it. On the CPU nothing else ensures that:
    XLA drops an `optimization_barrier` before it merges loops, and then repeats work for each
    reader, or merges it into a reduction that does not vectorise. Kernels are dispatched without
    waiting, so a chain of them does not return to the host.

    A `serial` kernel keeps each of its loops on one thread of the CPU. That suits many short
    loops over arrays that fit the cache, which cost more to share out than to run.

    Under `jit`, `grad` and `vmap` a kernel is an ordinary `jax.jit` function, and under
    `jax.disable_jit()` it runs as plain Python. As with `jax.jit`, the function must be pure, and
    each decorated function has its own executables, so decorate once and call many times.

    After `keep_compiled_solvers`, executables are also kept on disk. A module-level function of
    the solvers or the formats is then loaded without tracing. Any other function is traced once
    in each run, and so is one of ours that is given another package's class or function. An edit
    to it, or to anything that it uses, therefore takes effect.
    """

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        run = _Kernel(function, static, serial).run

        @wraps(function)
        def call(*args: P.args, **kwargs: P.kwargs) -> R:
            result: R = run(args, kwargs)
            return result

        return call

    return decorate


def keep_compiled_solvers(cache_dir: Path) -> bool:
    """Reuse compilations in later runs. They are code, so a folder open to others is not used.

    This covers all that the process compiles with JAX, and replaces `JAX_COMPILATION_CACHE_DIR`.
    Every file is checked before it is loaded, and a damaged one is compiled again and replaced.
    Returns whether the folder is used.
    """
    try:
        cache_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        found = cache_dir.stat()
    except OSError:
        return False
    shared = os.name == "posix" and (found.st_uid != os.getuid() or found.st_mode & stat.S_IWOTH)
    if shared or not os.access(cache_dir, os.W_OK):
        return False
    keep_kernels(cache_dir)
    return True


def keep_kernels(folder: Path) -> None:
    """`keep_compiled_solvers` for a folder that is known to exist and to be private."""
    global _disk
    _disk = KernelCache(folder)
    store_jax_cache_in(folder)


def forget_compiled() -> None:
    """Free every kernel in memory. The next call of each compiles it, or loads it, again."""
    _loaded.clear()
    jax.clear_caches()


class _Kernel:
    """One decorated function. Its identity, and not its name, selects its executables."""

    def __init__(self, function: Callable[..., Any], static: tuple[str, ...], serial: bool) -> None:
        self._function, self._is_serial = function, serial
        self._jitted = jax.jit(function, static_argnames=static)
        self._static_names = static
        self._static_positions = [
            position
            for position, parameter in enumerate(inspect.signature(function).parameters.values())
            if parameter.name in static and parameter.kind != parameter.KEYWORD_ONLY
        ]

    def run(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
        positional, named, static = self._split(args, kwargs)
        leaves, tree = jax.tree.flatten((positional, named))
        if _is_jit_disabled():
            return _apply(self._function, static, tree, *map(jnp.asarray, leaves))
        if _has_tracer(leaves):
            return self._jitted(*args, **kwargs)
        settings = _read_settings(jax.config)
        # 0.0 and -0.0 are equal as keys, so a zero is also keyed by its text.
        leaves = [
            _on_device(x, settings, x == 0 and str(x)) if isinstance(x, _SCALARS) else x
            for x in leaves
        ]
        types = tuple([(x.shape, x.dtype, getattr(x, "weak_type", False)) for x in leaves])
        key = static, tree, types, settings, self._is_serial
        if (compiled := _loaded.get(self, {}).get(key)) is None:
            if next(_loads) % _LOADS_BETWEEN_COUNTS == 0 and share_of_mappings() > _MOST_MAPPINGS:
                forget_compiled()
            flat = partial(_apply, self._function, static, tree)
            name = getattr(self._function, "__name__", "kernel")
            build = partial(_compile, flat, name, leaves, self._is_serial)
            try:
                stored = _disk.get((self._function, key), build) if _disk else None
                compiled = _loaded.setdefault(self, {})[key] = stored or build("")
            except _ClosesOverTracer:
                return self._jitted(*args, **kwargs)
        return compiled(*leaves)

    def _split(
        self, args: tuple[Any, ...], kwargs: dict[str, Any]
    ) -> tuple[list[Any], dict[str, Any], tuple["_Static", ...]]:
        """The positional and the named arguments without the static ones, and then those."""
        positional, named = list(args), dict(kwargs)
        static: list[_Static] = []
        for position in self._static_positions:
            if position < len(args):
                static.append((position, args[position], type(args[position])))
                positional[position] = None
        for name in self._static_names:
            if name in named:
                static.append((name, named.pop(name), type(kwargs[name])))
        return positional, named, tuple(static)


_Static = tuple[int | str, Any, type]
"""A static argument's position or name, its value, and its type, which tells 1 from 1.0."""


class _ClosesOverTracer(Exception):
    """The function uses a value that an enclosing `jit`, `grad` or `vmap` is tracing."""


def _apply(
    function: Callable[..., Any], static: tuple[_Static, ...], tree: Any, *leaves: Any
) -> Any:
    """Call `function` with its arguments put back together."""
    positional, named = tree.unflatten(leaves)
    for place, value, _ in static:
        (named if isinstance(place, str) else positional)[place] = value
    return function(*positional, **named)


def _compile(
    flat: Callable[..., Any], name: str, leaves: list[Any], is_serial: bool, suffix: str
) -> Compiled:
    def program(*arrays: Any) -> Any:
        return flat(*arrays)

    program.__name__ = name + suffix
    # JAX caches this trace, so lowering does not repeat it.
    if _has_tracer(jax.make_jaxpr(program)(*leaves).consts):
        raise _ClosesOverTracer
    compiled: Compiled = jax.jit(program).lower(*leaves).compile(_supported_options(is_serial))
    return compiled


def _has_tracer(values: list[Any]) -> bool:
    return any(isinstance(value, jax.core.Tracer) for value in values)


def _is_jit_disabled() -> bool:
    return bool(getattr(jax.config, "jax_disable_jit", False))


@lru_cache(maxsize=1024, typed=True)
def _on_device(number: complex | np.generic, *_rest_of_key: Hashable) -> jax.Array:
    """Cached, so that a numeric option is uploaded once and not with every frame."""
    with jax.ensure_compile_time_eval():
        array: jax.Array = jax.device_put(number)
    return array


@cache
def _supported_options(is_serial: bool) -> dict[str, Any]:
    """The CPU options that this XLA accepts. They vary between releases, and affect only speed."""
    supported = {}
    for name, value in (_CPU_OPTIONS | (_SERIAL_OPTIONS if is_serial else {})).items():
        try:
            jax.jit(lambda x: x).lower(0.0).compile({name: value})
        except jax.errors.JaxRuntimeError:
            continue
        supported[name] = value
    return supported
