"""Leakage that grows with the angle from which each pixel is seen (Burini 2013, section 2.3.2)."""

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, field_validator

from lumastack_formats.validation import StrictModel

Curve = tuple[tuple[float, float], ...]


class LeakageByAngle(StrictModel):
    """Factors on the panel's leakage, one for each axis, and where the viewer sits."""

    horizontal: Curve = ((0, 1),)
    """Pairs of degrees, positive from the right, and factor. With none negative, it is mirrored."""
    vertical: Curve = ((0, 1),)
    """The same, positive from above."""
    viewer_distance: float = Field(default=3.0, ge=0.1)
    """From the middle of the screen, in picture heights."""
    viewer_horizontal_deg: float = Field(default=0.0, gt=-90, lt=90)
    viewer_vertical_deg: float = Field(default=0.0, gt=-90, lt=90)

    @field_validator("horizontal", "vertical")
    @classmethod
    def _check_curve(cls, curve: Curve) -> Curve:
        angles = [angle for angle, _ in curve]
        if not curve or len(set(angles)) < len(angles):
            raise ValueError("give pairs of [degrees, factor], with each angle once")
        if any(abs(angle) > 90 or factor < 0 for angle, factor in curve):
            raise ValueError("angles run from -90 to 90 degrees, and factors are not negative")
        return tuple(sorted(curve))

    @property
    def greatest_factor(self) -> float:
        return max(f for _, f in self.horizontal) * max(f for _, f in self.vertical)

    def factors(self, shape: tuple[int, int]) -> NDArray[np.float64]:
        """(height, width) factor on the leakage of each pixel."""
        height, width = shape
        slopes = np.tan(np.radians([self.viewer_horizontal_deg, self.viewer_vertical_deg]))
        ahead = self.viewer_distance * height / np.sqrt(1 + slopes @ slopes)
        rightward = slopes[0] - (np.arange(width) + 0.5 - width / 2) / ahead
        upward = slopes[1] + (np.arange(height) + 0.5 - height / 2) / ahead
        return np.outer(
            _factors_along_axis(self.vertical, upward),
            _factors_along_axis(self.horizontal, rightward),
        )


def _factors_along_axis(curve: Curve, slopes: NDArray[np.float64]) -> NDArray[np.float64]:
    angles, factors = np.transpose(curve)
    degrees = np.degrees(np.arctan(slopes))
    if angles[0] > 0:  # head on, the leakage is the panel's own
        angles, factors = np.r_[0, angles], np.r_[1, factors]
    return np.asarray(np.interp(degrees if angles[0] < 0 else np.abs(degrees), angles, factors))
