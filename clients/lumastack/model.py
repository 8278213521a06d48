"""`Model`: the differentiable display model, with images coming in and layers going out."""

import warnings
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lumastack.images import Image, as_frame
from lumastack_formats.display.loading import DisplaySource, load_display
from lumastack_formats.errors import expect
from lumastack_formats.layers import Layers, Recipe, required_by
from lumastack_formats.validation import validate
from lumastack_solvers.methods.method import Options
from lumastack_solvers.model import model
from lumastack_solvers.pipeline.renderer import fit_target

_CAP_TOLERANCE = 1.01


class Model(model.Model):
    """A display's physics. It is a pytree, and works under `jax.jit`, `jax.grad` and `jax.vmap`.

    `display` is a preset's name, a profile's path or a Display.

    `panel` is (fields, layers, height, width, channels) and `backlight` is (fields, leds, colours),
    as in the layers file. Integers are codes. Floats are code / top code, clipped to between 0 and
    1 and not rounded. Light is linear sRGB, in which 1 is one field with everything fully on.
    """

    def __init__(self, display: DisplaySource) -> None:
        super().__init__(load_display(display))
        self._options = Options()

    def target(self, image: Image, **options: Any) -> NDArray[np.float32]:
        """(height, width, 3) light that the display should give for an image.

        The image is cleaned, fitted and exposed as by `render`, whose general options it takes,
        such as `fit` and `prefilter`. The light is multiplied by `brightness`, so that it can be
        compared with `seen`; divide both by it for the figures that `measure` gives of layers.
        `layers` remembers the options of the latest call, so score them against the image itself.
        """
        chosen = validate(
            Options, {"brightness": self.display.white_level(), **options}, "target", key="option"
        )
        fitted = fit_target(chosen.clean(as_frame(image)), chosen, self.display)
        self._options = chosen
        return fitted.linear() * np.float32(chosen.brightness)

    def layers(
        self, panel: Any, backlight: Any, *, time: float = 0.0, method: str = "custom"
    ) -> Layers:
        """The drives as `Layers`, for `measure` and `write_layers`. Floats are rounded to codes.

        `time` is the frame's place in a video, in seconds, and `method` names what solved it.
        LEDs that pass the display's power cap get a warning.
        """
        expect(time, Real, "time", "a number of seconds")
        expect(method, str, "method", "a name")
        panel_codes, led_codes = self.codes(panel, backlight)
        leds = self.display.backlight
        power = led_codes.mean(axis=(1, 2)).max() / leds.max_code
        if leds.power_cap and power > _CAP_TOLERANCE * leds.power_cap:
            message = (
                f"the LEDs' mean duty is {power:.3g}, over the power cap of {leds.power_cap:g}"
            )
            warnings.warn(message, stacklevel=2)
        options = self._options.model_dump(mode="json")
        recipe = Recipe(
            display=self.display, method=method, options=options, requires=required_by(self.display)
        )
        return Layers(panel_codes, led_codes, recipe, float(time))
