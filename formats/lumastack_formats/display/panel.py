"""The panel of a display profile."""

from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field, model_validator

from lumastack_formats.display.leds import is_absent
from lumastack_formats.display.light_maps import refuse_table_file
from lumastack_formats.display.stack import Stack
from lumastack_formats.display.viewing_angle import LeakageByAngle
from lumastack_formats.validation import StrictModel

Filters = Literal["none", "rgb", "green-magenta", "yellow-cyan", "cyan-magenta-checkerboard"]

# Whether each filter passes red, green and blue.
_BANDS: dict[Filters, list[tuple[int, int, int]]] = {
    "none": [(1, 1, 1)],
    "rgb": [(1, 0, 0), (0, 1, 0), (0, 0, 1)],
    "green-magenta": [(0, 1, 0), (1, 0, 1)],
    "yellow-cyan": [(1, 1, 0), (0, 1, 1)],
    "cyan-magenta-checkerboard": [(0, 1, 1), (1, 0, 1)],
}


def transmittance(level: Any, gamma: Any, leakage: Any, power: Callable[..., Any] = pow) -> Any:
    """A panel's curve at a level from 0 to 1. Another array library passes its own `power`."""
    return leakage + (1 - leakage) * power(level, gamma)


class Panel(StrictModel):
    """Transmittance is leakage + (1 - leakage) * (code / max_code) ** gamma."""

    width: int = Field(ge=1, le=16384)
    """Pixels across one layer."""
    height: int = Field(ge=1, le=16384)
    """Pixels down one layer."""
    filters: Filters
    """One grey channel, three subpixels, two subpixels, or one filter a pixel in a checkerboard."""
    layers: int = Field(default=1, ge=1, le=4)
    """Stacked panels, each offset from the last by 1 / layers of a pixel."""
    stack: Stack = Field(default=Stack(), exclude_if=lambda stack: stack == Stack())
    bits: int = Field(default=8, ge=1, le=16)
    gamma: float = Field(default=2.2, ge=0.1, le=10)
    curve: tuple[tuple[int, float], ...] | None = Field(
        default=None, min_length=2, max_length=65536, exclude_if=is_absent
    )
    """Pairs of code and measured luminance, from code 0 to the top. `gamma` fills in between."""
    leakage: float = Field(default=0.0, ge=0, lt=1)
    """Transmittance at code 0."""
    leakage_by_angle: LeakageByAngle | None = Field(default=None, exclude_if=is_absent)
    """With it, `leakage` is that seen head on."""
    addressing_ms: float | None = Field(default=None, ge=0, exclude_if=is_absent)
    """Time to address every line, from the top down."""
    response_ms: float | None = Field(default=None, ge=0, exclude_if=is_absent)
    """Time that a pixel takes to settle once it is addressed."""

    @model_validator(mode="before")
    @classmethod
    def _leakage_of_the_curve(cls, data: object) -> object:
        if isinstance(data, dict) and (curve := data.get("curve")) is not None:
            refuse_table_file(curve)
            with suppress(TypeError, ValueError, LookupError, ArithmeticError):
                if 0 <= (leakage := min(curve)[1] / max(curve)[1]) < 1:
                    return {"leakage": leakage, **data}
        return data

    @model_validator(mode="after")
    def _check_curve(self) -> Self:
        points = sorted(self.curve or ())
        if points and (points[0][0], points[-1][0]) != (0, self.max_code):
            raise ValueError(f"the curve runs from code 0 to code {self.max_code}")
        for (below, darker), (code, luminance) in pairwise(points):
            if code == below or luminance < darker or points[-1][1] == points[0][1]:
                raise ValueError(
                    f"the curve does not rise at code {code}: give each code once, "
                    "or let `lumastack calibrate fit --grey` smooth the readings"
                )
        return self

    @model_validator(mode="after")
    def _check_filters(self) -> Self:
        if self.has_two_filters and self.layers > 1:
            raise ValueError(f"panels with {self.filters} filters do not stack: set layers = 1")
        if self.is_checkerboard and min(self.width, self.height) < 2:
            raise ValueError("a checkerboard needs a width and a height of 2 or more")
        return self

    @model_validator(mode="after")
    def _check_leakage(self) -> Self:
        if self.leakage_by_angle is None:
            return self
        if self.layers > 1:
            raise ValueError("leakage_by_angle is for a single panel: set layers = 1")
        if self.leakage * self.leakage_by_angle.greatest_factor >= 1:
            raise ValueError("leakage times the factors of leakage_by_angle must stay under 1")
        return self

    @model_validator(mode="after")
    def _check_stack(self) -> Self:
        if self.layers == 1 and self.stack != Stack():
            raise ValueError("stack describes several panels: set layers to 2, 3 or 4")
        for key in ("offsets", "warps"):
            if (count := len(getattr(self.stack, key))) not in (0, self.layers):
                raise ValueError(f"stack.{key} has {count} entries for {self.layers} layers")
        return self

    @property
    def scale(self) -> int:
        """Pixels of the picture along one of the panel's."""
        return 1 if self.stack.aligned else self.layers

    @property
    def has_two_filters(self) -> bool:
        return len(_BANDS[self.filters]) == 2

    @property
    def is_checkerboard(self) -> bool:
        """Whether pixel (y, x) has the first filter alone where y + x is even, else the second."""
        return self.filters == "cyan-magenta-checkerboard"

    @property
    def channels(self) -> int:
        """Codes for each pixel."""
        return 1 if self.is_checkerboard else len(_BANDS[self.filters])

    @property
    def max_code(self) -> int:
        return (1 << self.bits) - 1

    def levels(self) -> NDArray[np.float64]:
        """For each code, the number from 0 to 1 whose power of `gamma` is the panel's opening."""
        codes, luminance = np.transpose(sorted(self.curve or ((0, 0), (self.max_code, 1))))
        opening = (luminance - luminance[0]) / (luminance[-1] - luminance[0])
        every_code = np.arange(self.max_code + 1)
        return np.asarray(np.interp(every_code, codes, opening ** (1 / self.gamma)), np.float64)

    def transmittance(self, codes: ArrayLike) -> NDArray[np.float64]:
        """The share of light that passes at these codes, which need not be whole, seen head on."""
        level = np.interp(
            np.asarray(codes, np.float64), np.arange(self.max_code + 1), self.levels()
        )
        return np.asarray(transmittance(level, self.gamma, self.leakage))

    def passes(self) -> NDArray[np.float64]:
        """(3, filters) share of red, green and blue light that each open filter passes.

        The shares of a colour sum to 1, so that an open panel is white whatever it absorbs.
        """
        bands = np.array(_BANDS[self.filters], np.float64).T
        return np.asarray(bands / bands.sum(axis=1, keepdims=True))
