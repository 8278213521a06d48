"""`jax.jit` for the passes that must keep up with video."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from typing import Any, ParamSpec, TypeVar

import jax

P = ParamSpec("P")
R = TypeVar("R")

_CPU_OPTIONS: dict[str, Any] = {
    # Long chains of arithmetic are bound by latency, which wider vectors share among more pixels.
    "xla_cpu_prefer_vector_width": 512,
    # One instruction in place of three that pass on a NaN, which no frame may hold.
    "xla_cpu_enable_fast_min_max": True,
}


def kernel(*static: str) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Compile a function with options for the CPU, and with the named arguments static.

    Its result is stored before the next kernel reads it. On the CPU nothing else ensures that:
    XLA drops an `optimization_barrier` before it merges loops, and then repeats work for each
    reader, or merges it into a reduction that does not vectorise. Kernels are dispatched without
    waiting, so a chain of them does not return to the host.
    """

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        nested = jax.jit(function, static_argnames=static)

        @cache
        def outermost() -> Any:
            return jax.jit(function, static_argnames=static, compiler_options=_known_options())

        @wraps(function)
        def call(*args: P.args, **kwargs: P.kwargs) -> R:
            result: R
            # Inside another jit, compiler options are refused. Any other fault is raised again.
            with suppress(ValueError):
                result = outermost()(*args, **kwargs)
                return result
            result = nested(*args, **kwargs)
            return result

        return call

    return decorate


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
