"""Arrays as the entries of a `.npz` archive."""

import zipfile
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray


def store_array(archive: zipfile.ZipFile, key: str, array: NDArray[Any]) -> None:
    """It is compressed if the archive is. Unlike NumPy's writer, this copies nothing."""
    array = np.asarray(array, order="C")
    # An entry that is opened by name has a fixed date, so equal arrays give equal files.
    with archive.open(f"{key}.npy", "w", force_zip64=True) as entry:
        npy.write_array_header_1_0(entry, npy.header_data_from_array_1_0(array))
        entry.write(array.reshape(-1).view(np.uint8).data)


def read_array(archive: zipfile.ZipFile, key: str) -> NDArray[Any]:
    with archive.open(f"{key}.npy") as entry:
        return npy.read_array(entry, allow_pickle=False)
