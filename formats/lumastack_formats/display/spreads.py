"""The ways in which a profile can say how the light of each LED spreads over the panel."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from lumastack_formats.display.leds import is_absent
from lumastack_formats.display.light_maps import MOST_VALUES, LightMap
from lumastack_formats.validation import StrictModel

_LONGEST_PITCH = 1e300  # with which a kernel's extent is still a finite number


class GaussianSpread(StrictModel):
    """Each LED lights a Gaussian patch; the shares sum to 1 at every pixel."""

    kind: Literal["gaussian"]
    sigma_px: float = Field(ge=0.01)
    """Standard deviation, in pixels of the picture."""


class UniformSpread(StrictModel):
    """Each LED lights the whole panel evenly."""

    kind: Literal["uniform"]


class BlockSpread(StrictModel):
    """Each LED lights its own cell evenly, and nothing else."""

    kind: Literal["block"]


class EdgeSpread(StrictModel):
    """Each LED is a bar at an edge of a light guide, whose beam widens and fades on its way."""

    kind: Literal["edge"]
    edges: Literal["left", "right", "left-right", "top", "bottom", "top-bottom"]
    sigma_px: float = Field(ge=1)
    """Standard deviation of the beam where it enters."""
    widening: float = Field(default=0.1, ge=0, le=10)
    """Growth of that deviation for each pixel travelled."""
    reach_px: float = Field(ge=1)
    """The distance over which the beam's light falls to 1 / e."""

    @property
    def sideways(self) -> bool:
        """Whether the beams run along the rows."""
        return self.edges in ("left", "right", "left-right")


class MeasuredSpread(StrictModel):
    """The light of one LED that stands for all, or of each LED, as a camera saw it."""

    kind: Literal["measured"]
    kernel: LightMap | None = Field(default=None, exclude_if=is_absent)
    """Rows of luminance, with the LED in the middle."""
    kernels: tuple[LightMap, ...] | None = Field(default=None, exclude_if=is_absent)
    """One for each LED, all of one size and in one unit."""
    pitch_px: float | None = Field(default=None, ge=0.1, exclude_if=is_absent)
    """Pixels from one sample to the next. Without it, each of `kernels` covers the screen."""

    @model_validator(mode="after")
    def _check_kernels(self) -> Self:
        if (self.kernel is None) == (self.kernels is None):
            raise ValueError("give either kernel, for all LEDs, or kernels, one for each")
        if self.kernel is not None and self.pitch_px is None:
            raise ValueError("give pitch_px, the pixels from one sample of the kernel to the next")
        if self.pitch_px and self.pitch_px > _LONGEST_PITCH:
            raise ValueError(f"pitch_px is {self.pitch_px:g}: give it in pixels of the picture")
        kernels = self.kernels or ()
        if len({(len(kernel), len(kernel[0])) for kernel in kernels}) > 1:
            raise ValueError("the kernels differ in size: crop them alike")
        if sum(len(kernel) * len(kernel[0]) for kernel in kernels) > MOST_VALUES:
            raise ValueError(f"the kernels hold over {MOST_VALUES:,} values: scale them down")
        return self


SeparableSpread = GaussianSpread | UniformSpread | BlockSpread
AnySpread = Annotated[SeparableSpread | EdgeSpread | MeasuredSpread, Field(discriminator="kind")]
