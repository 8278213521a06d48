"""`global-two-primary`: the best two colours for the whole picture (Huang et al. 2017, Eq. 4)."""

import jax
import jax.numpy as jnp
from jax import Array
from pydantic import Field

from lumastack_formats.display import Display
from lumastack_formats.display.spreads import UniformSpread
from lumastack_solvers.colour.srgb import RGB_TO_XYZ, decode
from lumastack_solvers.methods.method import Drive, Options
from lumastack_solvers.methods.mixed_primary.alternating import Factors, Model, Terms, begin, solve
from lumastack_solvers.methods.shared.filterless import FilterlessMethod


class GlobalOptions(Options):
    iterations: int | None = Field(default=None, ge=1, le=10_000)
    """Sweeps over both fields: 50 at `realtime` and 200 at `best` unless given."""


class GlobalTwoPrimary(FilterlessMethod[GlobalOptions]):
    name = "global-two-primary"
    summary = "Two fields, each lit evenly in one colour that is fitted to the whole picture."
    citation = "Huang, Pająk, Kim, Kautz and Luebke 2017, ACM Trans. Graph. 36(4), Eq. 4"
    options_model = GlobalOptions
    free_field_order = True

    def __init__(self, display: Display, options: GlobalOptions) -> None:
        super().__init__(display, options)
        # The shares sum to 1, so LEDs that are driven alike are one even lamp.
        one = {"rows": 1, "columns": 1, "spread": UniformSpread(kind="uniform")}
        lamp = display.backlight.model_copy(update=one)
        self._model = Model.of(display.model_copy(update={"backlight": lamp}), RGB_TO_XYZ)
        self._factors: Factors | None = None

    def solve(self, picture: Array) -> Drive:
        options = self.options
        given = self._model, picture, Terms(options.brightness)
        sweeps = options.iterations or {"realtime": 50, "best": 200}[options.quality]
        factors = _with_headroom(begin(self._factors, *given), picture, options.brightness)
        self._factors, panel, lamp = solve(factors, *given, sweeps)
        return Drive(panel, jnp.repeat(lamp, self.display.backlight.count, axis=1))


@jax.jit
def _with_headroom(factors: Factors, picture: Array, brightness: Array) -> Factors:
    """The same light from lamps that reach the picture's peak; sweeps raise a dim lamp slowly."""
    peak = jnp.minimum(brightness * decode(picture.max()), 1)
    gains = [jnp.maximum(peak / jnp.maximum(drive.max(), 1e-12), 1) for drive in factors.drive]
    return Factors(
        [drive * gain for drive, gain in zip(factors.drive, gains, strict=True)],
        [plane / gain for plane, gain in zip(factors.modulation, gains, strict=True)],
    )
