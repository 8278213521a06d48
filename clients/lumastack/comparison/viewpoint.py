"""How far the viewer sits, which decides how much detail the perceptual scores can see."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Self

from lumastack_formats.arguments import expect_number
from lumastack_formats.errors import InputError, expect

USUAL_PIXELS_PER_DEGREE = 67.0
"""FLIP's own default: 0.7 m from a monitor that is 0.7 m and 3840 pixels wide."""
_MIN, _MAX = 5, 500


def checked_pixels_per_degree(value: float | None) -> float:
    """The value, or the usual one for None."""
    if value is None:
        return USUAL_PIXELS_PER_DEGREE
    wanted = f"a number from {_MIN} to {_MAX}"
    expect(value, Real, "pixels_per_degree", wanted)
    if not _MIN <= value <= _MAX:
        raise InputError(f"`pixels_per_degree` must be {wanted}, not {value}")
    return float(value)


@dataclass(frozen=True)
class Viewpoint:
    pixels_per_degree: float
    distance: float
    """From the eye to the picture's centre, in picture heights."""

    @classmethod
    def of(cls, rows: int, distance: float | None, pixels_per_degree: float | None) -> Self:
        """For a picture `rows` pixels high, given at most one of the two measures."""
        expect_number(distance, "distance", "a number of picture heights")
        expect_number(pixels_per_degree, "pixels_per_degree", "a number")
        if distance is not None and pixels_per_degree is not None:
            raise InputError("`distance` and `pixels_per_degree` say the same thing: give only one")
        per_height = math.radians(rows)
        if pixels_per_degree is None:
            pixels_per_degree = (
                USUAL_PIXELS_PER_DEGREE if distance is None else distance * per_height
            )
        if not _MIN <= pixels_per_degree <= _MAX:
            raise InputError(
                f"the scores cannot use {pixels_per_degree:.3g} pixels a degree: give "
                f"`pixels_per_degree` from {_MIN} to {_MAX}, or `distance` from "
                f"{_MIN / per_height:.3g} to {_MAX / per_height:.3g} picture heights"
            )
        return cls(float(pixels_per_degree), float(pixels_per_degree / per_height))

    def __str__(self) -> str:
        return f"{self.distance:.3g} picture heights ({self.pixels_per_degree:.3g} pixels a degree)"
