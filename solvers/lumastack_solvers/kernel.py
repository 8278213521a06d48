"""`jax.jit` for the passes that must keep up with video, or start at once."""

import inspect
import uuid
from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import cache, partial, wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import jax
from jax.stages import Compiled

from lumastack_solvers.kernel_cache import KernelCache

P = ParamSpec("P")
R = TypeVar("R")

_CPU_OPTIONS: dict[str, Any] = {
    # Long chains of arithmetic are bound by latency, which wider vectors share among more pixels.
    "xla_cpu_prefer_vector_width": 512,
    # One instruction in place of three that pass on a NaN, which no frame may hold.
    "xla_cpu_enable_fast_min_max": True,
}

_disk: KernelCache | None = None
_loaded: dict[Hashable, Compiled] = {}


def kernel(*static: str) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Compile a module's function with options for the CPU, and the named arguments static.

    Its result is stored before the next kernel reads it. On the CPU nothing else ensures that:
    XLA drops an `optimization_barrier` before it merges loops, and then repeats work for each
    reader, or merges it into a reduction that does not vectorise. Kernels are dispatched without
    waiting, so a chain of them does not return to the host.

    A static argument's `repr` must tell it from any other, since it names the executable on disk.
    """

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        nested, signature = jax.jit(function, static_argnames=static), inspect.signature(function)
        name = f"{function.__module__}.{function.__qualname__}"

        @cache
        def outermost() -> Any:
            return jax.jit(function, static_argnames=static, compiler_options=_known_options())

        def from_disk(disk: KernelCache, *args: Any, **kwargs: Any) -> Any:
            given = dict(signature.bind(*args, **kwargs).arguments)
            fixed = {key: given.pop(key) for key in static if key in given}
            leaves, tree = jax.tree.flatten(given)
            if any(isinstance(leaf, jax.core.Tracer) for leaf in leaves):
                return nested(*args, **kwargs)
            key = name, tuple(fixed.items()), tree, tuple(map(_kind, leaves))
            if (compiled := _loaded.get(key)) is None:
                build = partial(_compile_afresh, function, fixed, given)
                compiled = _loaded[key] = disk.get(repr(key), build)
            return compiled(**given)

        @wraps(function)
        def call(*args: P.args, **kwargs: P.kwargs) -> R:
            result: R
            if _disk is not None:
                result = from_disk(_disk, *args, **kwargs)
                return result
            # Inside another jit, compiler options are refused. Any other fault is raised again.
            with suppress(ValueError):
                result = outermost()(*args, **kwargs)
                return result
            result = nested(*args, **kwargs)
            return result

        return call

    return decorate


def keep_kernels(folder: Path) -> None:
    """Keep all that is compiled between runs. It is code, so `folder` must be private."""
    global _disk
    _disk = KernelCache(folder)
    jax.config.update("jax_compilation_cache_dir", str(folder))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)


def forget_compiled() -> None:
    """Free every kernel in memory. The next call of each compiles it, or loads it, again."""
    _loaded.clear()
    jax.clear_caches()


def _compile_afresh(
    function: Callable[..., Any], fixed: dict[str, Any], given: dict[str, Any]
) -> Compiled:
    """Under a new name, to miss JAX's cache: what comes from there is saved without its code."""

    def renamed(**arguments: Any) -> Any:
        return function(**arguments, **fixed)

    renamed.__name__ = f"{function.__name__}_{uuid.uuid4().hex[:12]}"
    compiled: Compiled = jax.jit(renamed).lower(**given).compile(_known_options())
    return compiled


def _kind(leaf: Any) -> Hashable:
    """What a compiled function assumes of an argument."""
    if not hasattr(leaf, "dtype"):
        return type(leaf).__name__
    return leaf.shape, leaf.dtype, getattr(leaf, "weak_type", False)


@cache
def _known_options() -> dict[str, Any]:
    """Those that this XLA takes. They come and go between releases, and only speed needs them."""
    known = {}
    for name, value in _CPU_OPTIONS.items():
        try:
            jax.jit(lambda x: x).lower(0.0).compile({name: value})
        except jax.errors.JaxRuntimeError:
            continue
        known[name] = value
    return known
