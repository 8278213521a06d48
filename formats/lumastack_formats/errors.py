"""The errors that users see, each one line that names the cause and the cure."""

import difflib
from collections.abc import Iterable
from types import UnionType


class LumastackError(Exception):
    """A failure that is shown to the user as it stands, without a traceback."""


class InputError(LumastackError, ValueError):
    """A file, profile, option or message that cannot be used."""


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
