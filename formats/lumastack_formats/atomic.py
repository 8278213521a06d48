"""Write a file under another name and rename it into place, so that none is seen half-written."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, BinaryIO

from lumastack_formats.errors import InputError


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A new file that takes `path`'s place if the block ends well, and vanishes if it does not."""
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder, so add a file name")
    partial = path.with_name(f".{secrets.token_hex(8)}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        file = partial.open("xb")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    try:
        with file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_out(file: IO[bytes]) -> None:
    """Let the system store what has been written, and reuse its memory, without waiting.

    A long file then neither fills the cache nor leaves gigabytes for its last flush.
    """
    if advise := getattr(os, "posix_fadvise", None):
        with suppress(OSError):
            advise(file.fileno(), 0, 0, getattr(os, "POSIX_FADV_DONTNEED", 0))
