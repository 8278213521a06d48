"""NVIDIA's FLIP (Andersson et al. 2020): what is noticed when two pictures are swapped."""

from typing import Any

import flip_evaluator  # type: ignore[import-untyped]
import numpy as np
from numpy.typing import NDArray


def flip_map(
    reference: NDArray[Any], test: NDArray[Any], pixels_per_degree: float
) -> NDArray[np.float32]:
    """(height, width) LDR-FLIP, from 0 to 1, of two (height, width, 3) pictures in linear sRGB.

    It is defined for light between 0 and 1, so both are clipped to that.
    """
    clipped = (np.ascontiguousarray(light.clip(0, 1), np.float32) for light in (reference, test))
    errors, _, _ = flip_evaluator.evaluate(
        *clipped, "LDR", inputsRGB=False, applyMagma=False, parameters={"ppd": pixels_per_degree}
    )
    return np.array(errors, np.float32).reshape(reference.shape[:2])
