"""Arrays as the entries of a `.npz` archive."""

import zipfile
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray


def store_array(archive: zipfile.ZipFile, key: str, array: NDArray[Any]) -> None:
    """It is compressed if the archive is. Unlike NumPy's writer, this copies nothing."""
    _use_quick_checksums()
    array = np.asarray(array, order="C")
    # An entry that is opened by name has a fixed date, so equal arrays give equal files.
    with archive.open(f"{key}.npy", "w", force_zip64=True) as entry:
        npy.write_array_header_1_0(entry, npy.header_data_from_array_1_0(array))
        entry.write(array.reshape(-1).view(np.uint8).data)


def read_array(archive: zipfile.ZipFile, key: str) -> NDArray[Any]:
    _use_quick_checksums()
    with archive.open(f"{key}.npy") as entry:
        return npy.read_array(entry, allow_pickle=False)


@cache
def _use_quick_checksums() -> None:
    """Give zipfile zlib-ng's CRC-32, which is the same number in a tenth of zlib's time.

    zipfile has no argument for it, so this holds for the whole process.
    """
    with suppress(ImportError):  # A display host may have only NumPy.
        import imagecodecs

        if imagecodecs.ZLIBNG.available:
            vars(zipfile)["crc32"] = imagecodecs.zlibng_crc32
