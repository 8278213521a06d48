"""`expect` for the two kinds of argument that recur: paths and numbers."""

import os
from pathlib import Path
from typing import Any, SupportsFloat

from lumastack_formats.errors import expect


def as_path(value: str | os.PathLike[str], name: str) -> Path:
    expect(value, str | os.PathLike, name, "a path")
    return Path(value)


def expect_number(value: Any, name: str, wanted: str, *, optional: bool = True) -> None:
    """Accept Python's, NumPy's and JAX's scalars, and None if it is `optional`."""
    if not (optional and value is None):
        plain = value.tolist() if hasattr(value, "tolist") else value
        expect(plain, SupportsFloat, name, wanted)
