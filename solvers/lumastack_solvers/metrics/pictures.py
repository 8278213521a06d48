"""Pictures of one solved frame, for people to look at: each (height, width, 3) 8-bit codes."""

import math
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from lumastack_formats.colour import srgb
from lumastack_formats.display.zones import nearest_leds
from lumastack_formats.errors import InputError
from lumastack_formats.image.frame import Frame
from lumastack_formats.layers import Layers
from lumastack_solvers import metrics
from lumastack_solvers.model import viewing

Picture = NDArray[np.uint8]

TOP_OF_ERROR_SCALE = 6
"""The CIEDE2000 error from which on the error picture has its last colour."""

_LEAST_LED_SIDE_PX = 256
_PX_ACROSS_A_ZONE = 8


@cache
def error_colours() -> NDArray[np.uint8]:
    """(256, 3) sRGB codes, at even steps from no error to the top of the scale."""
    # Importing Matplotlib is slow and wants a home folder, and a server may never need it.
    from matplotlib import colormaps

    return np.asarray(np.rint(255 * colormaps["inferno"](np.arange(256))[:, :3]), np.uint8)


class Pictures:
    """It keeps the light that it has simulated, so that a further picture is quick."""

    def __init__(self, target: Frame, layers: Layers, previous: Layers | None = None) -> None:
        """`target` is the fitted frame that the layers were solved for.

        A slow panel comes from the `previous` frame.
        """
        self.layers = layers
        self._target = target
        self._previous = previous if layers.recipe.display.backlight.flash else None
        self._display = layers.recipe.display

    def target(self) -> Picture:
        return srgb.encode(self._target.linear())

    def seen(self) -> Picture:
        """The sum of the fields."""
        return srgb.encode(self._fields.sum(axis=0))

    def error(self) -> Picture:
        """CIEDE2000 between the target and what is seen, in `error_colours`."""
        share = np.minimum(self._error / TOP_OF_ERROR_SCALE, 1)
        steps = np.rint(share * 255).astype(np.uint8)
        return np.asarray(error_colours()[steps])

    def field(self, field: int) -> Picture:
        """The light of one field alone."""
        _check_index("field", field, self.layers.fields)
        return srgb.encode(self._fields[field])

    def backlight(self, field: int) -> Picture:
        """The light behind the panel, where white is every LED fully on."""
        _check_index("field", field, self.layers.fields)
        return srgb.encode(self._backlight[field])

    def leds(self, field: int) -> Picture:
        """Each LED's light: a pixel each for a grid, and else its zone in a small picture."""
        _check_index("field", field, self.layers.fields)
        backlight = self._display.backlight
        light = self.layers.backlight[field] @ self._display.led_light().T / backlight.max_code
        if backlight.is_grid:
            return srgb.encode(light).reshape(backlight.rows, backlight.columns, 3)
        side = max(_LEAST_LED_SIDE_PX, _PX_ACROSS_A_ZONE * math.isqrt(backlight.count))
        step = max(max(self._display.picture_shape) // side, 1)
        return srgb.encode(light)[nearest_leds(self._display)[::step, ::step]]

    def panel(self, field: int, layer: int) -> Picture:
        """One layer's codes, scaled to 8 bits. Subpixels have the colours of their filters."""
        panel = self._display.panel
        _check_index("field", field, self.layers.fields)
        _check_index("layer", layer, panel.layers)
        tints = np.ones((3, 1)) if panel.is_checkerboard else panel.passes()
        weights = (tints.T * 255 / panel.max_code).astype(np.float32)
        return np.asarray(np.rint(self.layers.panel[field, layer] @ weights), np.uint8)

    def moving(self, speed: float) -> Picture:
        """What an eye sees that moves right by `speed` pixels a frame.

        Field f of F flashes (f - (F - 1) / 2) / F frames after the middle of the frame, and so
        lands that many times `speed` to the left.
        """
        count = self.layers.fields
        seen = np.zeros_like(self._fields[0])
        for field, light in enumerate(self._fields):
            seen += _moved_left(light, speed * (field - (count - 1) / 2) / count)
        return srgb.encode(seen)

    @property
    def most_bytes(self) -> int:
        """The memory that it holds once every picture has been asked for."""
        planes = 2 * 3 * self.layers.fields + 1
        light = 4 * planes * math.prod(self._display.picture_shape)
        panels = 2 if self._previous else 1
        return light + self._target.pixels.nbytes + panels * self.layers.panel.nbytes

    @cached_property
    def _fields(self) -> NDArray[np.float32]:
        return viewing.simulate_fields(self.layers, self._previous)

    @cached_property
    def _backlight(self) -> NDArray[np.float32]:
        return viewing.diffused_backlight(self.layers)

    @cached_property
    def _error(self) -> NDArray[np.float32]:
        return metrics.error_map(self._target, self.layers, self._previous)


def _moved_left(light: NDArray[np.float32], pixels: float) -> NDArray[np.float32]:
    """Interpolated linearly. Beyond an edge, the picture's outermost column goes on."""
    whole, part = divmod(pixels, 1)
    columns = np.arange(light.shape[1]) + int(whole)
    near, far = (light.take(columns + step, axis=1, mode="clip") for step in (0, 1))
    return near + np.float32(part) * (far - near)


def _check_index(what: str, index: int, count: int) -> None:
    if not 0 <= index < count:
        raise InputError(f"there is no {what} {index}: give one from 0 to {count - 1}")
