"""Layers: the integer codes that drive a display for one frame, and how they were made."""

from dataclasses import dataclass, field
from pkgutil import resolve_name
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field

from lumastack_formats.display import Display
from lumastack_formats.errors import InputError, expect

FORMAT = 1
"""The version of the layers file and of the stream."""
STAGGERED = "staggered"
"""The layers are refreshed in turn: from one frame to the next, only one of them changes."""
FLASH = "flash"
"""The LEDs must be lit when the display's `backlight.flash` says."""
SLOW_LEDS = "slow-leds"
"""The LEDs change at `backlight.rate_hz` at most, and a frame must wait for its own."""
BACKLIGHT_PANEL = "backlight-panel"
"""The backlight's codes are the pixels of a panel, and not the duties of LEDs."""
SUPERPOSED = "superposed"
"""The fields of a frame are shown at once, each on outputs of its own."""
UNDERSTOOD = frozenset({STAGGERED, FLASH, SLOW_LEDS, BACKLIGHT_PANEL, SUPERPOSED})
"""The entries of `requires` that this release can play."""

Codes = NDArray[np.uint8] | NDArray[np.uint16]


def code_dtype(bits: int) -> np.dtype[Any]:
    return np.dtype(np.uint8 if bits <= 8 else np.uint16)


def required_by(display: Display) -> tuple[str, ...]:
    """What a player must understand to show any layers on this display."""
    needed = {
        SLOW_LEDS: display.fields_per_led_change > 1,
        FLASH: display.backlight.flash is not None,
        BACKLIGHT_PANEL: display.backlight.is_panel,
        SUPERPOSED: display.superposed,
    }
    return tuple(name for name, is_needed in needed.items() if is_needed)


class Recipe(BaseModel):
    """What layers were solved for and how. Unknown keys are ignored."""

    model_config = ConfigDict(frozen=True)

    display: Display
    method: str
    options: dict[str, Any] = Field(default_factory=dict)
    """Every option of the method, defaults included."""
    requires: tuple[str, ...] = ()
    """What a player must understand beyond the base format."""

    @property
    def field_rate_hz(self) -> float:
        """Fields seen each second: the display's, times its layers if they take turns."""
        turns = self.display.panel.layers if STAGGERED in self.requires else 1
        return turns * self.display.field_rate_hz

    def frame_rate_hz(self, fields: int) -> float:
        """The most frames of so many fields that the display shows in a second."""
        return self.field_rate_hz / self.display.fields_in_turn(fields)

    @property
    def is_prefiltered(self) -> bool:
        """Whether each picture is cleaned before it is fitted."""
        strength = self.options.get("prefilter_strength", 1)
        return bool(self.options.get("prefilter", "off") != "off" and strength)

    @property
    def brightness(self) -> float:
        """The light that stands for the picture's white."""
        return float(self.options.get("brightness", 1.0))


def check_playable(header: dict[str, Any], subject: str) -> None:
    """Refuse a manifest or a stream that asks for more than this release understands."""
    if header.get("format") != FORMAT:
        raise InputError(
            f"{subject} has format {header.get('format')!r:.20} and this release reads format "
            f"{FORMAT}: upgrade Lumastack"
        )
    requires = header.get("requires")
    if isinstance(requires, list) and (missing := set(map(str, requires)) - UNDERSTOOD):
        raise InputError(
            f"{subject} requires {sorted(missing)!r:.200}, which this release cannot play: "
            "upgrade Lumastack"
        )


@dataclass(frozen=True, eq=False)
class Layers:
    """Every field of one frame. The codes are checked against the recipe's display."""

    panel: Codes
    """(fields, layers, height, width, channels): uint8, or uint16 above 8 bits."""
    backlight: Codes
    """(fields, leds, colours), grid LEDs in row-major order: uint8, or uint16 above 8 bits."""
    recipe: Recipe
    time: float = 0.0
    """Seconds from the start of the video."""
    report: dict[str, float] = field(default_factory=dict)
    """Figures that only the method knows. They are neither stored nor streamed."""

    def __post_init__(self) -> None:
        codes = "a NumPy array of codes (`Model.layers` makes Layers of other arrays)"
        expect(self.panel, np.ndarray, "panel", codes)
        expect(self.backlight, np.ndarray, "backlight", codes)
        expect(self.recipe, Recipe, "recipe", "the Recipe of other layers")
        panel, backlight = self.recipe.display.panel, self.recipe.display.backlight
        fields = max(self.panel.shape[0], 1) if self.panel.ndim else 1
        panel_shape = (fields, panel.layers, panel.height, panel.width, panel.channels)
        backlight_shape = (fields, backlight.count, backlight.colours)
        if fields > 1 and self.recipe.display.fields_per_led_change > 1:
            raise InputError(
                f"LEDs with backlight.rate_hz = {backlight.rate_hz:g} cannot change between the "
                f"{fields} fields of a frame: solve for one field"
            )
        _check_codes("panel", self.panel, panel_shape, panel.bits)
        _check_codes("backlight", self.backlight, backlight_shape, backlight.bits)

    @property
    def fields(self) -> int:
        return len(self.panel)

    def __repr__(self) -> str:
        return (
            f"<Layers by {self.recipe.method} for {self.recipe.display.name}: "
            f"panel {self.panel.shape}, backlight {self.backlight.shape}>"
        )

    def _repr_png_(self) -> bytes | None:
        """For a notebook: the picture that is seen, over each field's LEDs and panel."""
        try:
            # By name, because this package must import without the solvers.
            overview = resolve_name("lumastack.notebook:overview_png")
        except ImportError:
            return None
        return bytes(overview(self))


def unchecked_layers(**fields: Any) -> Layers:
    """From every field, for codes that are known to fit. The check would read them all again."""
    layers = object.__new__(Layers)
    vars(layers).update(fields)
    return layers


def _check_codes(name: str, codes: Codes, shape: tuple[int, ...], bits: int) -> None:
    if codes.shape != shape:
        raise InputError(f"{name} has shape {codes.shape} and the display needs {shape}")
    if codes.dtype != code_dtype(bits):
        raise InputError(f"{name} holds {codes.dtype} and the display needs {code_dtype(bits)}")
    if bits % 8 and codes.max() >= 1 << bits:
        raise InputError(f"{name} holds the code {codes.max()}, too large for {bits} bits")
