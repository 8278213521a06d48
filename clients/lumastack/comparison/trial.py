"""Run one method on one picture, and keep only its scores, thumbnails and colour samples."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lumastack.comparison.entrants import Entrant
from lumastack.comparison.figures import MAP_TOPS
from lumastack.comparison.thumbnails import Views, map_thumbnail, picture_views
from lumastack.comparison.viewpoint import Viewpoint
from lumastack_formats.image.frame import Frame
from lumastack_solvers import metrics
from lumastack_solvers.metrics.flip import flip_map
from lumastack_solvers.metrics.scielab import scielab_map
from lumastack_solvers.model import viewing
from lumastack_solvers.pipeline.renderer import Renderer

_SAMPLES = 2000


@dataclass(frozen=True, eq=False)
class Trial:
    picture: str
    entrant: Entrant
    scores: dict[str, float]
    target: Views
    result: Views
    maps: dict[str, str]
    """A thumbnail for each of `MAP_TOPS`."""
    wanted: NDArray[Any]
    """(samples, 3) linear sRGB of some of the target's pixels."""
    shown: NDArray[Any]
    """The same pixels of the result."""
    leds: NDArray[Any]
    """(samples, 3) linear sRGB of some LEDs, from all the fields."""


def run_trial(picture: str, frame: Frame, entrant: Entrant, viewpoint: Viewpoint) -> Trial:
    ((target, layers),) = Renderer(entrant.recipe).render([frame])
    display = entrant.recipe.display
    # As in `measure`, the edge that not every layer of a stack covers is left out.
    scored = np.s_[display.panel.scale - 1 :, display.panel.scale - 1 :]
    wanted, shown = target.linear()[scored], viewing.simulate(layers)[scored]
    perceptual = {
        "flip": flip_map(wanted, shown, viewpoint.pixels_per_degree),
        "scielab": scielab_map(wanted, shown, viewpoint.pixels_per_degree),
    }
    means = {name: float(errors.mean(dtype=np.float64)) for name, errors in perceptual.items()}
    maps = {"delta_e": metrics.error_map(target, layers)[scored], **perceptual}
    leds = layers.backlight @ display.led_light().T / display.backlight.max_code
    return Trial(
        picture,
        entrant,
        {**metrics.measure(target, layers), **means},
        picture_views(wanted),
        picture_views(shown),
        {name: map_thumbnail(maps[name], top) for name, top in MAP_TOPS.items()},
        _sample(wanted),
        _sample(shown),
        _sample(leds),
    )


def _sample(light: NDArray[Any]) -> NDArray[Any]:
    """A random sample of colours. Arrays of one shape are sampled at the same positions."""
    colours = light.reshape(-1, 3)
    count = min(len(colours), _SAMPLES)
    return colours[np.random.default_rng(0).choice(len(colours), count, replace=False)]
