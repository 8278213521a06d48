"""`mixed-primary-als`: alternating least squares on every pixel, as Huang et al. 2017 ran video."""

from typing import Literal

import numpy as np
from jax import Array
from pydantic import Field

from lumastack_formats.display import Display
from lumastack_solvers.colour.srgb import RGB_TO_XYZ
from lumastack_solvers.methods.method import Drive, Options
from lumastack_solvers.methods.mixed_primary.alternating import Factors, Model, Terms, begin, solve
from lumastack_solvers.methods.shared.filterless import FilterlessMethod

_SPACES = {"xyz": RGB_TO_XYZ, "srgb": np.eye(3)}


class AlsOptions(Options):
    iterations: int | None = Field(default=None, ge=1, le=10_000)
    """Sweeps over both fields: 20 at `realtime` and 50 at `best` unless given."""
    space: Literal["xyz", "srgb"] = "xyz"
    """The linear space in which the error is squared."""
    similarity: float = Field(default=0.0, ge=0, le=1000)
    """Weight that draws the two panel images together; 1 is the paper's, and 0 turns it off."""
    power: float = Field(default=0.0, ge=0, le=1000)
    """Weight against LED power, by rewarding an open panel; 1 is the paper's, 0 turns it off."""


class MixedPrimaryAls(FilterlessMethod[AlsOptions]):
    name = "mixed-primary-als"
    summary = "Two fields by alternating least squares in linear light: the published baseline."
    citation = "Huang, Pająk, Kim, Kautz and Luebke 2017, ACM Trans. Graph. 36(4), Eq. 7"
    options_model = AlsOptions
    free_field_order = True

    def __init__(self, display: Display, options: AlsOptions) -> None:
        super().__init__(display, options)
        self._models = {name: Model.of(display, space) for name, space in _SPACES.items()}
        self._factors: Factors | None = None

    def solve(self, picture: Array) -> Drive:
        options = self.options
        terms = Terms.of(options.brightness, options.similarity, options.power)
        given = self._models[options.space], picture, terms
        sweeps = options.iterations or {"realtime": 20, "best": 50}[options.quality]
        self._factors, panel, backlight = solve(begin(self._factors, *given), *given, sweeps)
        return Drive(panel, backlight)
