"""Small tables of measured luminance inside a profile."""

from typing import Annotated

import numpy as np
from pydantic import BeforeValidator

MOST_VALUES = 1_000_000
"""In all the kernels of a profile, which travels whole in every layers file and stream."""
_NOISE = 0.05  # how far below 0, as a share of the peak, subtracting a dark frame can leave a value


def refuse_table_file(value: object) -> None:
    if isinstance(value, str):
        raise ValueError(
            f"give rows of numbers, not {value!r:.40}. Only a profile file on your own machine can "
            "name a CSV or .npy file; `lumastack displays PROFILE` puts the numbers inside"
        )


def as_light_map(value: object) -> tuple[tuple[float, ...], ...]:
    """Rows of equal length, of finite numbers that are not negative and not all 0."""
    refuse_table_file(value)
    try:
        table = np.asarray(value, np.float64)
    except (TypeError, ValueError, OverflowError):
        raise ValueError("give rows of numbers, all of one length") from None
    if table.ndim != 2 or not table.size:
        raise ValueError(f"give rows of numbers, not an array of shape {table.shape}")
    if table.size > MOST_VALUES:
        raise ValueError(f"it holds over {MOST_VALUES:,} values: scale it down")
    if not np.isfinite(table).all():
        raise ValueError("it holds a value that is not a finite number")
    if table.max() <= 0:
        raise ValueError("it holds no light: no value is above 0")
    if table.min() < -_NOISE * table.max():
        raise ValueError(f"it holds {table.min():g}: give linear luminance, which is not negative")
    return tuple(map(tuple, np.maximum(table, 0).tolist()))


LightMap = Annotated[tuple[tuple[float, ...], ...], BeforeValidator(as_light_map)]
