"""The display profile: a panel, or a stack of them, in front of an array of LEDs."""

from typing import Self

from pydantic import Field, model_validator

from lumastack_formats.display.backlight import Backlight
from lumastack_formats.display.leds import is_absent
from lumastack_formats.display.panel import Panel
from lumastack_formats.validation import StrictModel


class Display(StrictModel):
    """Everything that a solver or a player needs to know about one display."""

    name: str = Field(default="custom", min_length=1, max_length=200)
    field_rate_hz: float = Field(gt=0)
    """Fields shown each second; the frame rate is this divided by the fields of a frame."""
    white_nits: float | None = Field(default=None, ge=1, le=1e6, exclude_if=is_absent)
    """Luminance of reference white in cd/m². With it, HDR frames are shown at their own."""
    panel: Panel
    backlight: Backlight

    @model_validator(mode="after")
    def _check_positions(self) -> Self:
        height, width = self.picture_shape
        margin = max(height, width) / 4
        for index, (x, y) in enumerate(self.backlight.positions or ()):
            if not (-margin <= x <= width + margin and -margin <= y <= height + margin):
                raise ValueError(
                    f"LED {index} at x = {x:g}, y = {y:g} lies far outside the picture of "
                    f"{width} x {height}: give positions in its pixels"
                )
        return self

    @property
    def field_ms(self) -> float:
        return 1000 / self.field_rate_hz

    @property
    def is_plain(self) -> bool:
        """Whether it has an even grid of LEDs with modelled spread, one leakage and no cap."""
        backlight = self.backlight
        return backlight.is_separable and not (backlight.power_cap or self.panel.leakage_by_angle)

    @property
    def picture_shape(self) -> tuple[int, int]:
        """Height and width of the picture that the display shows."""
        return self.panel.height * self.panel.scale, self.panel.width * self.panel.scale
