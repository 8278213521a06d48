"""The figures of a clip, taken as its frames pass."""

from dataclasses import replace
from typing import TYPE_CHECKING

from lumastack_formats.image.frame import Frame
from lumastack_formats.layers import Layers
from lumastack_solvers.metrics.averages import Scores
from lumastack_solvers.metrics.jod import JodRequest, white_nits
from lumastack_solvers.metrics.scores import measure, scored_light
from lumastack_solvers.model.viewing import emitted_fields, summed

if TYPE_CHECKING:
    from lumastack_solvers.metrics.vdp import Clip


class ClipScores:
    """The means of `measure` over every `stride`th frame, and the video JOD of all the frames."""

    def __init__(
        self,
        stride: int,
        pixels_per_degree: float | None = None,
        jod: JodRequest | None = None,
        *,
        perceptual_stride: int | None = None,
        slow: bool = False,
        first: int = 0,
    ) -> None:
        """FLIP, S-CIELAB and `jod_in_turn` take longest, and may have a multiple of the stride.

        `slow` is as for `measure`. A clip that ends before the `first` frame to score is scored by
        its last.
        """
        self.frames = 0
        self.slow = slow
        self.sample = Scores()
        self.stride, self._pixels_per_degree, self._jod = stride, pixels_per_degree, jod
        self._perceptual_stride, self._first = perceptual_stride or stride, first
        self._latest: tuple[Frame, Layers] | None = None
        self._clip: Clip | None = None

    def add(self, target: Frame, layers: Layers) -> dict[str, float] | None:
        """Take the next frame's fitted target and layers. Return its figures, if it is scored."""
        previous, figures = self._latest[1] if self._latest else None, None
        if self.frames % self.stride == self._first:
            ppd, held = None, None
            if self.frames % self._perceptual_stride == self._first:
                ppd, held = self._pixels_per_degree, self._jod and replace(self._jod, summed=False)
            figures = measure(
                target, layers, previous, slow=self.slow, pixels_per_degree=ppd, jod=held
            )
            self.sample.add(figures)
        if self._jod and self._jod.summed:
            fields = emitted_fields(layers, previous, slow=self.slow)
            wanted, fields = scored_light(target, layers, fields)
            rate = layers.recipe.frame_rate_hz(layers.fields)
            self._clip = self._clip or self._jod.clip(wanted, white_nits(layers.recipe), rate)
            self._clip.add(wanted, summed(fields), layers.time)
        self.frames += 1
        self._latest = target, layers
        return figures

    def figures(self) -> dict[str, float]:
        """Once the last frame has been added. A clip of one frame is a still."""
        if self._latest and not self.sample.frames:
            self.sample.add(measure(*self._latest, slow=self.slow))
        if self._clip is None:
            return self.sample.means()
        if self.frames == 1 and self._latest:
            return measure(
                *self._latest,
                slow=self.slow,
                pixels_per_degree=self._pixels_per_degree,
                jod=self._jod,
            )
        return self.sample.means() | {"jod": self._clip.jod()}
