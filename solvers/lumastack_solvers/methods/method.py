"""What every method is: options, the displays it can drive, a citation and a solver."""

from abc import abstractmethod
from functools import cached_property
from typing import ClassVar, Literal, TypeVar

from jax import Array
from pydantic import Field

from lumastack_formats.display import Display
from lumastack_formats.image.framing import Framing
from lumastack_solvers.colour.error_scale import ErrorScale
from lumastack_solvers.colour.srgb import decode
from lumastack_solvers.methods.drive import Drive as Drive
from lumastack_solvers.methods.hooks import ChunkHooks, RequestHooks, StreamHooks
from lumastack_solvers.methods.hooks import State as State
from lumastack_solvers.methods.requirements import Requirement
from lumastack_solvers.model.model import Model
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


class Method(RequestHooks[OptionsT], StreamHooks, ChunkHooks):
    """One way to factorize. A subclass needs only `solve` to be passed to `render`.

    An instance solves one picture or one video, and may keep state. It has the `display`, its
    `model`, and its `options`, which may be replaced between frames. Pass their numbers to jitted
    functions as arguments, so that a new value compiles nothing.

    To be installed as a plug-in, it also needs `name`, `summary`, `citation`, `needs` and `drives`.
    Its base classes hold the optional hooks.
    """

    name: ClassVar[str]
    summary: ClassVar[str]
    citation: ClassVar[str]
    needs: ClassVar[str]
    """The displays it can drive, in words."""
    requirements: ClassVar[tuple[Requirement, ...]] = ()
    """The same as checks, so that a refusal can name the key at fault."""
    options_model: ClassVar[type[Options]] = Options

    def __init__(self, display: Display, options: OptionsT) -> None:
        self.display = display
        self.options = options
        self.optics = Optics.of(display)

    @classmethod
    def drives(cls, display: Display) -> bool:
        """Whether the display is one that `needs` describes."""
        return all(requirement.holds(display) for requirement in cls.requirements)

    @abstractmethod
    def solve(self, picture: Array) -> Drive:
        """Factorize the next frame without leaving the device, so that JAX can trace all of it.

        `picture` is (height, width, 3) at the display's size, as uint8 sRGB codes or float32
        linear light; `target` and `target_light` read both.
        """

    def target(self, picture: Array) -> Array:
        """(height, width, 3) light that `model.seen` should give: the picture at `brightness`."""
        return self.options.brightness * decode(picture)

    @cached_property
    def model(self) -> Model:
        """The display's forward model. `optics` holds its parts."""
        return Model(self.display)

    @property
    def scale(self) -> ErrorScale:
        """The perceptual scale on which this display's errors are taken."""
        return ErrorScale.of(self.display, self.options.brightness)
