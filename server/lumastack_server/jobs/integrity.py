"""Whether a job's stored file is still what was written.

A layers file carries its own checksums. Those of the others are in `checksums.json` beside them.
A file is read whole at most once by each process, until it changes.
"""

import os
import threading
import zipfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from pydantic import TypeAdapter

from lumastack_formats.atomic import replacing
from lumastack_formats.errors import InputError
from lumastack_formats.layers.file import LayersFile
from lumastack_formats.media import open_media
from lumastack_server.jobs.files import JobFiles
from lumastack_server.jobs.turn import offer_turn

_CHECKSUMS = TypeAdapter(dict[str, str])


@dataclass
class _Verdict:
    sound: bool = False
    lock: threading.Lock = field(default_factory=threading.Lock)


def store_checksum(path: Path) -> None:
    """Call it when the file has just been written."""
    checksums = {**_stored_checksums(path.parent), path.name: _checksum(path)}
    with replacing(JobFiles(path.parent).checksums) as file:
        file.write(_CHECKSUMS.dump_json(checksums))
    trust(path)


def trust(path: Path) -> None:
    """Take a file that has just been written to be sound, for as long as it is unchanged."""
    with suppress(FileNotFoundError):
        _verdict(_identity(path.stat())).sound = True


def is_sound(path: Path) -> bool:
    """It raises FileNotFoundError if the file is missing."""
    verdict = _verdict(_identity(path.stat()))
    with verdict.lock:
        verdict.sound = verdict.sound or _verify(path)
        return verdict.sound


def _identity(stat: os.stat_result) -> tuple[int, ...]:
    return stat.st_dev, stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns


@lru_cache(maxsize=4096)
def _verdict(_: tuple[int, ...]) -> _Verdict:
    return _Verdict()


def _verify(path: Path) -> bool:
    files = JobFiles(path.parent)
    try:
        if path == files.layers:
            with LayersFile(path), zipfile.ZipFile(path) as archive:
                return archive.testzip() is None
        if expected := _stored_checksums(path.parent).get(path.name):
            return _checksum(path, offer_turn) == expected
        # Release 0.1.0 kept no checksums. An upload is decoded anyway wherever it is used.
        if path != files.source:
            with open_media(path) as media:
                return sum(1 for _ in media) >= (media.frame_count or 1)
    # zipfile answers a damaged header with almost any of these.
    except (
        InputError,
        OSError,
        EOFError,
        ValueError,
        RuntimeError,
        zipfile.BadZipFile,
        zlib.error,
    ):
        return False
    return True


def _stored_checksums(folder: Path) -> dict[str, str]:
    try:
        return _CHECKSUMS.validate_json(JobFiles(folder).checksums.read_bytes())
    except (OSError, ValueError):
        return {}


def _checksum(path: Path, after_block: Callable[[], None] = lambda: None) -> str:
    size = crc = 0
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            size, crc = size + len(block), zlib.crc32(block, crc)
            after_block()
    return f"{size} bytes, CRC-32 {crc:08x}"
