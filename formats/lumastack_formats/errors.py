"""The errors that users see, each one line that names the cause and the cure."""

import difflib
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from traceback import walk_stack
from types import UnionType


class LumastackError(Exception):
    """A failure that is shown to the user as it stands, without a traceback."""


class InputError(LumastackError, ValueError):
    """A file, profile, option or message that cannot be used."""


class InputWarning(UserWarning):
    """An input that is used as it stands, but probably does not mean what its author meant."""


_WARN: ContextVar[Callable[[str], None] | None] = ContextVar("warn", default=None)


def warn(message: str) -> None:
    """Issue an InputWarning, unless a block of `reporting_warnings` takes the message."""
    if report := _WARN.get():
        report(message)
    else:
        warnings.warn(message, InputWarning, stacklevel=_callers_level())


def _callers_level() -> int:
    """The `stacklevel` at which `warn` names the first line that is not Lumastack's own."""
    modules = (frame.f_globals.get("__name__", "") for frame, _ in walk_stack(sys._getframe(1)))
    return next((n for n, name in enumerate(modules, 1) if not name.startswith("lumastack")), 1)


@contextmanager
def reporting_warnings(report: Callable[[str], object]) -> Iterator[None]:
    """Pass each distinct warning of this thread or task to `report`, and leave other threads'."""
    seen = set()

    def once(message: str) -> None:
        if message not in seen:
            seen.add(message)
            report(message)

    token = _WARN.set(once)
    try:
        yield
    finally:
        _WARN.reset(token)


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """Say that `name` is no known `kind`, with the nearest match or else every choice."""
    choices = list(known)
    nearest = difflib.get_close_matches(name.lower(), choices, n=1, cutoff=0.7)
    cure = f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(choices)}"
    return f"unknown {kind} {name[:80]!r}: {cure}"


def expect(value: object, kinds: type | UnionType, name: str, wanted: str) -> None:
    """Refuse an argument of the wrong type. `wanted` says in words what it should be."""
    if not isinstance(value, kinds):
        given = "None" if value is None else type(value).__name__
        raise InputError(f"`{name}` must be {wanted}, not {given}")
