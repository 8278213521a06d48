"""`jax.jit` for the passes that must keep up with video, or start at once."""

import inspect
import os
import stat
import uuid
from collections.abc import Callable, Hashable
from functools import cache, lru_cache, partial, wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import jax
import numpy as np
from jax.stages import Compiled

from lumastack_solvers.xla.kernel_cache import KernelCache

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

        @wraps(function)
        def call(*args: P.args, **kwargs: P.kwargs) -> R:
            result: R
            given = dict(signature.bind(*args, **kwargs).arguments)
            fixed = {key: given.pop(key) for key in static if key in given}
            leaves, tree = jax.tree.flatten(given)
            if any(isinstance(leaf, jax.core.Tracer) for leaf in leaves):
                result = nested(*args, **kwargs)
                return result
            leaves = [
                _on_device(x) if isinstance(x, int | float | np.generic) else x for x in leaves
            ]
            kinds = tuple((x.shape, x.dtype, getattr(x, "weak_type", False)) for x in leaves)
            key = name, tuple(fixed.items()), tree, kinds, *_settings()
            if (compiled := _loaded.get(key)) is None:
                build = partial(_compile, partial(function, **fixed), name, tree, leaves)
                compiled = _loaded[key] = _disk.get(repr(key), build) if _disk else build()
            result = compiled(*leaves)
            return result

        return call

    return decorate


def keep_compiled_solvers(cache_dir: Path) -> bool:
    """Reuse compilations in later runs. They are code, so a folder open to others is not used."""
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
    """Keep all that is compiled between runs. It is code, so `folder` must be private."""
    global _disk
    _disk = KernelCache(folder)
    jax.config.update("jax_compilation_cache_dir", str(folder))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)


def forget_compiled() -> None:
    """Free every kernel in memory. The next call of each compiles it, or loads it, again."""
    _loaded.clear()
    jax.clear_caches()


def _compile(function: Callable[..., Any], name: str, tree: Any, leaves: list[Any]) -> Compiled:
    def flat(*arrays: Any) -> Any:
        return function(**tree.unflatten(arrays))

    # A new name misses JAX's own cache, whose executables would be saved without their code.
    flat.__name__ = name.rpartition(".")[2] + (f"_{uuid.uuid4().hex[:12]}" if _disk else "")
    compiled: Compiled = jax.jit(flat).lower(*leaves).compile(_known_options())
    return compiled


@lru_cache(maxsize=1024, typed=True)
def _on_device(number: float) -> jax.Array:
    """So that an option is uploaded once, and not with every frame."""
    with jax.ensure_compile_time_eval():
        array: jax.Array = jax.device_put(number)
    return array


def _settings() -> tuple[Hashable, ...]:
    """Those of JAX that a program may change between calls."""
    return tuple(getattr(jax.config, name) for name in ("jax_enable_x64", "jax_default_device"))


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
