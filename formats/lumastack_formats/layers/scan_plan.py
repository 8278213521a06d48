"""What is asked of backlight scanning, and the answer: a schedule with its figures."""

from pydantic import BaseModel, ConfigDict, Field

from lumastack_formats.layers.schedule import Schedule
from lumastack_formats.validation import StrictModel


class ScanOptions(StrictModel):
    luminance: float = Field(default=0.5, gt=0, le=1)
    """As a share of a backlight that is always on."""
    segments: int | None = Field(default=None, ge=1, le=512)
    """Bands of LED rows that switch together. By default each row is one, up to 128."""
    slots: int = Field(default=1080, ge=1, le=2160)
    """Equal parts of a field, between which the LEDs may switch."""
    field_rate_hz: float | None = Field(default=None, ge=1, le=100_000)
    """In place of the profile's `field_rate_hz`."""
    addressing_ms: float | None = Field(default=None, ge=0)
    """In place of the profile's `panel.addressing_ms`."""
    response_ms: float | None = Field(default=None, ge=0)
    """In place of the profile's `panel.response_ms`."""


class Tradeoff(BaseModel):
    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)

    luminance: float
    """As a share of a backlight that is always on."""
    crosstalk: float
    """Light of the wrong field over light of the correct one."""


class ScanPlan(BaseModel):
    """The schedule of least crosstalk, and what to compare it with."""

    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)

    optimal: Tradeoff
    """The schedule's own figures. Its luminance is the nearest that whole LED codes give."""
    basic: Tradeoff
    """One segment at a time, which has a luminance of its own."""
    optimal_at_basic: Tradeoff
    """The optimum at that luminance."""
    assumed: dict[str, float]
    """The panel's times that neither the profile nor the options gave."""
    curve: tuple[Tradeoff, ...] = Field(repr=False)
    """The optimum at each luminance from 0.01 to 1."""
    schedule: Schedule = Field(repr=False)
