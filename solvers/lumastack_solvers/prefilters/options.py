"""The options that choose a clean-up filter, and the call that applies it."""

from collections.abc import Callable, Mapping
from functools import lru_cache, partial
from typing import Any, Literal

import jax
import numpy as np
from jax import Array
from pydantic import Field

from lumastack_formats.image.frame import Frame
from lumastack_formats.validation import StrictModel, validate
from lumastack_solvers.prefilters import deblock, diffusion, diffusion_video
from lumastack_solvers.prefilters.planes import Samples, filter_planes

_Filter = Callable[[Array, Array, Array], Array]
_FILTERS: dict[str, tuple[_Filter, _Filter]] = {
    "diffusion": (diffusion.clean, diffusion.clean),
    "diffusion-video": (diffusion_video.clean_luma, diffusion_video.clean_chroma),
    "deblock": (deblock.clean, deblock.clean),
}
"""For luma and for chroma."""
_BLOCK = max(diffusion.BLOCK, deblock.BLOCK)


class Prefiltering(StrictModel):
    """The options that clean a compressed picture before it is fitted to the display."""

    prefilter: Literal["off", "diffusion", "diffusion-video", "deblock"] = "off"
    """Clean up compression: `diffusion`, its form for H.264 `diffusion-video`, or `deblock`."""
    prefilter_strength: float = Field(default=1.0, ge=0, le=4)
    """Scales the size of what the prefilter takes for an artifact; 0 changes nothing."""
    prefilter_qp: float = Field(default=40.0, ge=0, le=51)
    """For the prefilter: how coarsely the source was coded, as an H.264 quantisation parameter."""

    @staticmethod
    def among(options: Mapping[str, Any]) -> "Prefiltering":
        """The prefiltering among all of a method's options."""
        own = {name: options[name] for name in Prefiltering.model_fields if name in options}
        return validate(Prefiltering, own, "prefilter", key="option")

    @property
    def cleans(self) -> bool:
        return self.prefilter != "off" and self.prefilter_strength > 0

    def clean(self, frame: Frame) -> Frame:
        """The frame with fewer artifacts. The codec's blocks start at its top left corner."""
        return filter_planes(frame, self._clean_plane) if self.cleans else frame

    def _clean_plane(self, plane: Samples, is_chroma: bool) -> Samples:
        height, width = plane.shape
        padded = np.pad(plane, ((0, -height % _BLOCK), (0, -width % _BLOCK)), mode="edge")
        numbers = np.float32(self.prefilter_qp), np.float32(self.prefilter_strength)
        kernel = _kernel(_FILTERS[self.prefilter][is_chroma], padded.shape)
        return np.asarray(kernel(padded, *numbers))[:height, :width]


@lru_cache(maxsize=8)
def _kernel(clean: _Filter, shape: tuple[int, ...]) -> Callable[..., Array]:
    """A function of its own for each shape, so that a server forgets sizes that it saw long ago."""
    return jax.jit(partial(clean))
