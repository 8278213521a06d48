"""A video kept as numbered pictures, in a folder or in a ZIP archive."""

import json
import re
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import BinaryIO, Protocol, Self

from lumastack_formats.errors import InputError
from lumastack_formats.image.frame import Frame
from lumastack_formats.media.cost import Cost
from lumastack_formats.media.limits import current_limits
from lumastack_formats.media.signatures import PICTURE_SUFFIXES
from lumastack_formats.media.timing import checked_fps

ARCHIVE_SIGNATURE = b"PK\x03\x04"
_SUFFIXES = {*PICTURE_SUFFIXES, ".jp2", ".j2c", ".cin", ".dng"}  # These are refused by name.
_NUMBER = re.compile(r"[0-9]+")
_MOST_BYTES_PER_PIXEL = 32
_METADATA_BYTES = 1 << 24
_DAMAGED = "it is a damaged or truncated ZIP archive; make it again"


class Decode(Protocol):
    """For a still picture, from its file's bytes."""

    def __call__(self, data: bytes) -> Frame: ...
    def cost(self, data: bytes) -> Cost: ...


class FrameSequence:
    is_video = True

    def __init__(
        self, names: Iterable[str], fetch: Callable[[str], bytes], decode: Decode, fps: float | None
    ) -> None:
        self.names = in_natural_order(names)
        self.frame_count: int | None = len(self.names)
        self._fetch, self._decode = fetch, decode
        self._fps = checked_fps(fps)

    @classmethod
    def in_folder(cls, folder: Path, decode: Decode, fps: float | None) -> Self:
        names = (path.name for path in folder.iterdir() if not path.is_dir())
        return cls(names, lambda name: (folder / name).read_bytes(), decode, fps)

    @classmethod
    def in_archive(cls, file: BinaryIO, decode: Decode, fps: float | None) -> Self:
        """Without `fps`, the archive's comment may give it."""
        try:
            archive = zipfile.ZipFile(file)
        except (zipfile.BadZipFile, NotImplementedError, ValueError):
            raise InputError(_DAMAGED) from None
        if "manifest.npy" in archive.namelist():
            raise InputError("it is a layers file, not a picture or a video; `simulate` shows it")
        most_bytes = current_limits().pixels * _MOST_BYTES_PER_PIXEL + _METADATA_BYTES
        fps = _stated_fps(archive) if fps is None else fps
        return cls(archive.namelist(), lambda name: _member(archive, name, most_bytes), decode, fps)

    def frames(self) -> Generator[Frame]:
        for index, name in enumerate(self.names):
            yield replace(self.picture(name), time=round(index / self._fps, 9))

    def picture(self, name: str) -> Frame:
        with _naming(name):
            return self._decode(self._fetch(name))

    def cost(self) -> Cost:
        """That of the first picture."""
        with _naming(self.names[0]):
            return self._decode.cost(self._fetch(self.names[0]))

    def pack(self, file: BinaryIO) -> None:
        """Write an archive of the files as they are, which reads as the same video."""
        with zipfile.ZipFile(file, "w") as archive:
            archive.comment = json.dumps({"fps": self._fps}).encode()
            for name in self.names:
                # A bare ZipInfo has a fixed date, so a repeated upload is the same bytes.
                member = zipfile.ZipInfo(name.encode(errors="replace").decode())
                archive.writestr(member, self._fetch(name))


@contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except (InputError, OSError) as error:
        raise InputError(f"{name}: {getattr(error, 'strerror', None) or error}") from None


def in_natural_order(names: Iterable[str]) -> list[str]:
    """The numbered pictures among `names`, with 2 before 10. They must be one series."""
    series: dict[str, dict[tuple[int, ...], str]] = {}
    for name in sorted(names):
        path = PurePosixPath(name)
        is_picture = path.suffix.lower() in _SUFFIXES and not path.name.startswith(".")
        if not (is_picture and _NUMBER.search(path.stem)):
            continue
        stem = name.removesuffix(path.suffix)
        members = series.setdefault(_NUMBER.sub("#", stem).casefold(), {})
        numbers = tuple(int(digits[:100]) for digits in _NUMBER.findall(stem))
        if numbers in members:
            raise InputError(f"{members[numbers]} and {name} have the same number; remove one")
        members[numbers] = name
    if not series:
        raise InputError(
            "it holds no numbered pictures, such as frame_001.png; name the files in it instead"
        )
    if len(series) > 1:
        first, second, *_ = (next(iter(members.values())) for members in series.values())
        raise InputError(f"{first} and {second} are of two series; give each a folder of its own")
    (members,) = series.values()
    return [members[numbers] for numbers in sorted(members)]


def _stated_fps(archive: zipfile.ZipFile) -> float | None:
    try:
        return float(json.loads(archive.comment)["fps"])
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
        return None


def _member(archive: zipfile.ZipFile, name: str, most_bytes: int) -> bytes:
    member = archive.getinfo(name)
    # With other compression methods, zipfile puts no bound on what it decompresses.
    if member.flag_bits & 1 or member.compress_type not in (0, zipfile.ZIP_DEFLATED):
        raise InputError("it is encrypted or oddly compressed; make a plain ZIP archive")
    if member.file_size > most_bytes:
        raise InputError(f"it unpacks to {member.file_size:,} bytes, too many; scale it down")
    try:
        with archive.open(member) as file:
            return file.read(member.file_size + 1)
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError):
        raise InputError(_DAMAGED) from None
