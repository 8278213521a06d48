"""The folder that holds one job's upload and results."""

import os
import re
import secrets
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

_ID = re.compile(r"[0-9a-f]{16}")


def new_id() -> str:
    return secrets.token_hex(8)


def stored_ids(root: Path) -> set[str]:
    return {folder.name for folder in root.iterdir() if _ID.fullmatch(folder.name)}


def sync_folder(folder: Path) -> None:
    """Fsync a folder, so that its entries survive a power cut."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@dataclass(frozen=True)
class JobFiles:
    folder: Path
    video: bool = False

    @property
    def source(self) -> Path:
        return self.folder / "source"

    @property
    def layers(self) -> Path:
        return self.folder / "layers.npz"

    @property
    def preview(self) -> Path:
        return self.folder / ("preview.mp4" if self.video else "preview.png")

    @property
    def chunks(self) -> Path:
        return self.folder / "chunks"

    def chunk(self, index: int) -> Path:
        return self.chunks / f"{index:06d}.npz"

    def store_source(self, upload: BinaryIO) -> None:
        self.folder.mkdir()
        upload.seek(0)
        with self.source.open("xb") as file:
            shutil.copyfileobj(upload, file)
            file.flush()
            os.fsync(file.fileno())
        sync_folder(self.folder)
        sync_folder(self.folder.parent)

    def clear_partial(self) -> None:
        """Remove the files that an interrupted run was still writing."""
        for path in list(self.folder.rglob(".*.partial")):
            path.unlink(missing_ok=True)

    def remove_chunks(self) -> None:
        shutil.rmtree(self.chunks, ignore_errors=True)

    def remove(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
