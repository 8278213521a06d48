"""One solved frame, as the routes give it: a document of figures, and views in PNG."""

import math
from functools import cached_property
from typing import Literal, assert_never

import pyvips

from lumastack_formats.image.frame import Frame
from lumastack_formats.layers import Layers
from lumastack_formats.protocol.documents import ColourScale, FrameFigures
from lumastack_solvers import metrics
from lumastack_solvers.metrics.pictures import TOP_OF_ERROR_SCALE, Picture, Pictures, error_colours

View = Literal["target", "seen", "error", "field", "backlight", "leds", "panel", "moving"]


class SolvedFrame:
    def __init__(self, number: int, target: Frame, layers: Layers, previous: Layers | None) -> None:
        self._number, self._target, self._layers, self._previous = number, target, layers, previous
        self._pictures = Pictures(target, layers, previous)
        self.recipe = layers.recipe
        self.most_bytes = self._pictures.most_bytes + (previous.panel.nbytes if previous else 0)

    @cached_property
    def figures(self) -> FrameFigures:
        height, width = self.recipe.display.picture_shape
        scores = metrics.measure(self._target, self._layers, self._previous)
        colours = [f"#{colour.tobytes().hex()}" for colour in error_colours()[::15]]
        return FrameFigures(
            frame=self._number,
            time=self._layers.time,
            width=width,
            height=height,
            fields=self._layers.fields,
            layers=self.recipe.display.panel.layers,
            # JSON has no NaN or infinity.
            metrics={name: score for name, score in scores.items() if math.isfinite(score)},
            error_scale=ColourScale(max=TOP_OF_ERROR_SCALE, colours=colours),
        )

    def png(self, view: View, field: int, layer: int, speed: float) -> bytes:
        image = pyvips.Image.new_from_array(self._picture(view, field, layer, speed))
        return bytes(image.copy(interpretation="srgb").pngsave_buffer(compression=1))

    def _picture(self, view: View, field: int, layer: int, speed: float) -> Picture:
        match view:
            case "target":
                return self._pictures.target()
            case "seen":
                return self._pictures.seen()
            case "error":
                return self._pictures.error()
            case "field":
                return self._pictures.field(field)
            case "backlight":
                return self._pictures.backlight(field)
            case "leds":
                return self._pictures.leds(field)
            case "panel":
                return self._pictures.panel(field, layer)
            case "moving":
                return self._pictures.moving(speed)
        assert_never(view)
