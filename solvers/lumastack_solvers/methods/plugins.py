"""Methods that other installed packages offer, through the entry points `lumastack.methods`."""

import inspect
import logging
from collections.abc import Collection, Iterable
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from lumastack_solvers.methods.method import Method

_log = logging.getLogger("lumastack_solvers.plugins")


def outside_methods(
    taken: Collection[str], entries: Iterable[EntryPoint] | None = None
) -> dict[str, type[Method[Any]]]:
    """By name. A broken one is reported and left out, so that it costs the others nothing."""
    found: dict[str, type[Method[Any]]] = {}
    offered = entry_points(group="lumastack.methods") if entries is None else entries
    for entry in sorted(offered, key=lambda entry: entry.name):
        try:
            method = _checked(entry.load(), {*taken, *found})
        except Exception as error:
            _log.warning("the method plug-in %s is left out: %s", entry.value, error)
        else:
            found[method.name] = method
    return found


def _checked(method: object, taken: Collection[str]) -> type[Method[Any]]:
    if not (isinstance(method, type) and issubclass(method, Method)):
        raise TypeError("it is no subclass of lumastack.plugin.Method")
    missing = [key for key in ("name", "summary", "citation", "needs") if not hasattr(method, key)]
    if (
        inspect.getattr_static(method, "drives") is vars(Method)["drives"]
        and not method.requirements
    ):
        missing.append("drives")
    if missing or inspect.isabstract(method):
        raise TypeError(f"it lacks {', '.join(missing + sorted(method.__abstractmethods__))}")
    if method.name in taken:
        raise ValueError(f"there is already a method named {method.name}")
    return method
