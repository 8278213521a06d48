"""Write a file under another name and rename it into place, so that none is seen half-written."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, BinaryIO

from lumastack_formats.errors import InputError

_STEP_BYTES = 32 << 20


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


class WriteBehind:
    """Lets the system store a long file as it grows, and reuse the memory of what is stored."""

    def __init__(self, file: IO[bytes] | None) -> None:
        self._file = file
        self._begun = 0

    def advance(self) -> None:
        """After a write. It does not wait for the disk."""
        advise = getattr(os, "posix_fadvise", None)
        if not (advise and self._file) or (end := self._file.tell()) < self._begun + _STEP_BYTES:
            return
        # This advice drops the pages that are stored, and begins to store the others.
        self._begun = end
        with suppress(OSError):
            advise(self._file.fileno(), 0, 0, getattr(os, "POSIX_FADV_DONTNEED", 0))
