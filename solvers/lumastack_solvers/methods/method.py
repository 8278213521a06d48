"""What every method is: options, the displays it can drive, a citation and a solver."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, ClassVar, Generic, Literal, NamedTuple, TypeVar

from jax import Array
from numpy.typing import NDArray
from pydantic import Field

from lumastack_formats.display import Display
from lumastack_formats.image.framing import Framing
from lumastack_solvers.colour.error_scale import ErrorScale
from lumastack_solvers.model.optics import Optics
from lumastack_solvers.prefilters.options import Prefiltering


class Options(Prefiltering, Framing):
    """The options that every method takes."""

    quality: Literal["realtime", "best"] = "best"
    """A still defaults to `best`; video and streams default to `realtime`."""
    brightness: float = Field(default=1.0, ge=0.01, le=16)
    """The light that shows the picture's white; 1 is one field with everything fully on."""
    chunk_frames: int | None = Field(default=None, ge=1, le=100_000)
    """Solve a video in chunks of this many frames. A job always does, and a live stream never."""
    lead_in_frames: int = Field(default=0, ge=0, le=1000)
    """Frames before each chunk that are solved and thrown away, so that no seam shows."""


OptionsT = TypeVar("OptionsT", bound=Options)
State = dict[str, NDArray[Any]]
"""What a solver remembers, as named arrays that can be stored or sent."""


class Drive(NamedTuple):
    """One frame's integer codes, still on the device."""

    panel: Array
    """(fields, layers, height, width, channels)"""
    backlight: Array
    """(fields, leds, colours)"""
    report: Mapping[str, Array] = MappingProxyType({})
    """Scalar figures that only the method knows."""


class Method(ABC, Generic[OptionsT]):
    """One way to factorize. An instance solves one picture or one video, and may keep state.

    `options` may be replaced between frames. Pass its numbers to jitted kernels as arguments,
    so that a new value compiles nothing.
    """

    name: ClassVar[str]
    summary: ClassVar[str]
    citation: ClassVar[str]
    needs: ClassVar[str]
    """The displays it can drive, in words."""
    options_model: ClassVar[type[Options]] = Options
    rehearsals: ClassVar[tuple[Mapping[str, Any], ...]] = ({},)
    """Changes of options that, between them, reach every kernel that a stream may switch to."""
    free_field_order: ClassVar[bool] = False
    """Whether earlier frames decide which field gets which colour, so that chunks must agree."""
    fades: ClassVar[bool] = False
    """Whether it has `relight`, so that one chunk's LEDs can fade into the next one's."""
    in_order: ClassVar[bool] = False
    """Whether a lead-in cannot hide a seam. Each chunk then needs the `save` of the one before."""

    def __init__(self, display: Display, options: OptionsT) -> None:
        self.display = display
        self.options = options
        self.optics = Optics.of(display)

    @property
    def scale(self) -> ErrorScale:
        """The perceptual scale on which this display's errors are taken."""
        return ErrorScale.of(self.display, self.options.brightness)

    @classmethod
    @abstractmethod
    def drives(cls, display: Display) -> bool:
        """Whether the display is one that `needs` describes."""

    @classmethod
    def defaults(cls, display: Display) -> dict[str, Any]:
        """Options whose default depends on the display."""
        return {}

    @classmethod
    def check(cls, display: Display, options: OptionsT) -> None:
        """Refuse, with an InputError, options that do not suit the display."""

    @classmethod
    def requires(cls, options: OptionsT) -> tuple[str, ...]:
        """What a player must understand beyond the base format."""
        return ()

    @abstractmethod
    def solve(self, picture: Array) -> Drive:
        """Factorize the next frame without leaving the device, so that JAX can trace all of it.

        `picture` is (height, width, 3) at the display's size, as uint8 sRGB codes or float32
        linear light; `colour.target_light` reads both.
        """

    def push(self, picture: Array) -> list[Drive]:
        """The frames that this one completes. A method that looks ahead holds some back."""
        return [self.solve(picture)]

    def finish(self) -> list[Drive]:
        """The frames still held back when the video ends."""
        return []

    def relight(self, picture: Array, led_codes: Array) -> Drive:
        """The frame just solved, with its panel solved again for these LEDs. No state changes."""
        raise NotImplementedError(f"{self.name} does not set `fades`")

    def save(self) -> State:
        """All that an `in_order` method remembers."""
        return {}

    def restore(self, state: State, held: list[Array], done: int) -> None:
        """Go on from a `save`, made with `done` frames given out and the pictures `held` back."""
