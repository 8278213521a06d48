"""The scan schedule: when, within each field, each segment of the backlight is lit."""

import os
from pathlib import Path
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, NonNegativeInt, model_validator

from lumastack_formats.arguments import as_path
from lumastack_formats.atomic import replacing
from lumastack_formats.display import Display
from lumastack_formats.errors import InputError
from lumastack_formats.tables.text import parse_table, read_text
from lumastack_formats.validation import validate

_FORMAT = 1


class Schedule(BaseModel):
    """A field's light lasts one field period, in equal slots. Unknown keys are ignored."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)

    format: Literal[1] = 1
    display: Display
    """The profile that it was made for, with the timing that was used."""
    delay_ms: float = Field(ge=0)
    """From a field's flip to its first slot. So its last slots come after the next flip."""
    led_segments: tuple[NonNegativeInt, ...]
    """(leds,) the segment of each LED."""
    levels: tuple[tuple[NonNegativeInt, ...], ...] = Field(min_length=1)
    """(slots, segments) the code of an LED that its field drives fully. Others are in scale."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        backlight, period_ms = self.display.backlight, self.display.field_ms
        if self.delay_ms >= period_ms:
            raise ValueError(f"give a delay_ms under the field's {period_ms:.4g} ms")
        if len(self.led_segments) != backlight.count:
            raise ValueError(f"give led_segments an entry for each of the {backlight.count} LEDs")
        segments = max(self.led_segments) + 1
        if any(len(slot) != segments for slot in self.levels):
            raise ValueError(f"give every slot a level for each of the {segments} segments")
        if max(map(max, self.levels)) > backlight.max_code:
            raise ValueError(f"give levels from 0 to the LEDs' top code, {backlight.max_code}")
        return self

    def check_made_for(self, display: Display) -> None:
        """Refuse a display that differs in what the schedule depends on, where it says."""
        made_for = _scanned(self.display)
        for key, value in _scanned(display).items():
            if value is not None and value != made_for[key]:
                raise InputError(
                    f"the schedule is for {self.display.name}, and the display {display.name} has "
                    f"another {key}: make a schedule for it with `lumastack scan`"
                )


def _scanned(display: Display) -> dict[str, object]:
    return {
        "field_rate_hz": display.field_rate_hz,
        "picture size": display.picture_shape,
        "backlight": display.backlight,
        "panel.addressing_ms": display.panel.addressing_ms,
        "panel.response_ms": display.panel.response_ms,
    }


def write_schedule(path: str | os.PathLike[str], schedule: Schedule) -> None:
    """Store a schedule as JSON, for `lumastack agent --schedule`."""
    path = as_path(path, "path")
    if not isinstance(schedule, Schedule):
        raise InputError(f"give a plan's `.schedule` to write, not a {type(schedule).__name__}")
    with replacing(path) as file:
        file.write(schedule.model_dump_json().encode() + b"\n")


def read_schedule(path: Path) -> Schedule:
    """The schedule in a file of its own, or in a saved plan."""
    subject = f"schedule {path}"
    table = parse_table(read_text(path), subject)
    if isinstance(table.get("schedule"), dict):
        table = table["schedule"]
    if "format" not in table:
        raise InputError(f"{path} is not a scan schedule: make one with `lumastack scan -o`")
    if isinstance(table["format"], int) and table["format"] > _FORMAT:
        raise InputError(
            f"{subject} has format {table['format']!r:.20} and this release reads format "
            f"{_FORMAT}: upgrade Lumastack"
        )
    return validate(Schedule, table, subject)
