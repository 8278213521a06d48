"""ColorVideoVDP (Mantiuk et al. 2024), by its own package. Only this module imports PyTorch.

The package's `predict` needs a video's length in advance, and shifts its whole window for every
frame. So its temporal filters are applied here, and the rest of its model is called frame by frame.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pycvvdp
import torch
from jax.typing import ArrayLike
from numpy.typing import NDArray
from pycvvdp.lpyr_dec import weber_contrast_pyr

from lumastack_formats.colour import pq
from lumastack_formats.errors import InputError
from lumastack_solvers.colour.itp import SRGB_TO_BT2020

_BLACK_NITS = 0.005
_FILTER_SECONDS = 0.25
_MOST_RATE = 500
_WHOLE_RATES_FROM = 20
_TEMPORAL_CHANNELS = 0, 1, 2, 0
"""What each filter reads: sustained luminance, red-green, yellow-violet, transient luminance."""


class Observer:
    """Compares light in a dark room. Light is (3, height, width) linear sRGB, with white at 1."""

    def __init__(self, shape: Sequence[int], white_nits: float, pixels_per_degree: float) -> None:
        height, width = shape
        self._matrix = torch.tensor(white_nits * SRGB_TO_BT2020, dtype=torch.float32)
        # The package clips each channel, so sRGB primaries would hide errors in a wide gamut.
        self._photometry = pycvvdp.vvdp_display_photo_eotf(
            pq.PEAK_NITS, contrast=pq.PEAK_NITS / _BLACK_NITS, source_colorspace="BT.2020-linear"
        )
        # On the CPU, because JAX holds most of a GPU's memory.
        self._model = model = pycvvdp.cvvdp(
            display_photometry=self._photometry,
            display_geometry=pycvvdp.vvdp_display_geometry((width, height), ppd=pixels_per_degree),
            device=torch.device("cpu"),
            quiet=True,
        )
        self._pyramid = weber_contrast_pyr(
            width, height, pixels_per_degree, model.device, model.contrast
        )

    def still(self, wanted: ArrayLike, shown: ArrayLike) -> float:
        return self.pool([self._differences(self.opponent(wanted, shown))])

    def in_turn(self, wanted: ArrayLike, fields: Sequence[ArrayLike], rate_hz: float) -> float:
        """Of fields that repeat without end, for a still eye. Their sum stands for `wanted`."""
        count, filters = len(fields), self.filters(rate_hz)
        frames = {f: self.opponent(wanted, count * np.asarray(fields[f])) for f in range(count)}
        ages = np.arange(filters.shape[1])
        return self.pool([self.filtered(frames, (f - ages) % count, filters) for f in frames])

    def opponent(self, wanted: ArrayLike, shown: ArrayLike) -> torch.Tensor:
        """(3, 2, height, width) DKL channels of what is shown and of what is wanted."""
        light = torch.from_numpy(np.stack([np.asarray(shown), np.asarray(wanted)], 1))
        nits = torch.tensordot(self._matrix, light.float(), 1)
        return self._photometry.source_2_target_colorspace(nits[None], "DKLd65")[0]

    def filters(self, rate_hz: float) -> NDArray[np.float32]:
        """(4, ages) weight in each temporal channel of the frame that came so many frames ago."""
        return np.stack([taps.numpy() for taps in self._model.get_temporal_filters(rate_hz)[0]])

    def filtered(
        self, frames: Mapping[int, torch.Tensor], numbers: NDArray[Any], filters: NDArray[Any]
    ) -> NDArray[np.float32]:
        """The differences at one moment. `numbers` gives the frame of each age."""
        weights: defaultdict[int, Any] = defaultdict(float)
        for number, taps in zip(numbers.tolist(), filters.T, strict=True):
            weights[number] += taps
        channels = torch.zeros((4, *frames[numbers[0]].shape[1:]))
        for number, taps in weights.items():
            for channel, source, tap in zip(channels, _TEMPORAL_CHANNELS, taps, strict=True):
                channel.add_(frames[number][source], alpha=float(tap))
        return self._differences(channels)

    def pool(self, differences: Sequence[NDArray[np.float32]]) -> float:
        """The JOD of each moment's differences. One alone is a still picture's."""
        moments = torch.from_numpy(np.stack(differences, 1))
        return float(self._model.do_pooling_and_jods(moments[None]))

    def _differences(self, channels: torch.Tensor) -> NDArray[np.float32]:
        """(channels, bands) visible difference, from (channels, 2, height, width) responses."""
        count, _, height, width = channels.shape
        block = channels.reshape(1, 2 * count, 1, height, width)
        differences, _ = self._model.process_block_of_frames(
            block, (height, width, 1), count - 2, self._pyramid, count == 3
        )
        return np.array(differences[0, :, 0].numpy())


class Clip:
    """Scores frames as they come, and holds only a quarter of a second of them.

    The rate is that of the first quarter second, which is also mirrored to fill the time before.
    """

    def __init__(self, observer: Observer, untimed_rate_hz: float) -> None:
        """`untimed_rate_hz` serves if the frames' times do not advance."""
        self._observer, self._untimed_rate_hz = observer, untimed_rate_hz
        self._frames: dict[int, torch.Tensor] = {}
        self._count, self._start, self._elapsed = 0, 0.0, 0.0
        self._filters: NDArray[np.float32] | None = None
        self._differences: list[NDArray[np.float32]] = []

    def add(self, wanted: ArrayLike, shown: ArrayLike, time: float) -> None:
        self._frames[self._count] = self._observer.opponent(wanted, shown)
        self._start = self._start if self._count else time
        self._count, self._elapsed = self._count + 1, time - self._start
        is_opening = 0 < self._elapsed < _FILTER_SECONDS and self._count <= _MOST_RATE / 4
        if self._count > 1 and not is_opening and self._count >= self._settled_filters().shape[1]:
            self._catch_up()

    def jod(self) -> float:
        """Of two frames or more, once the last has been added."""
        self._catch_up()
        return self._observer.pool(self._differences)

    def _settled_filters(self) -> NDArray[np.float32]:
        if self._filters is None:
            rate = (self._count - 1) / self._elapsed if self._elapsed > 0 else self._untimed_rate_hz
            # Some files round their times to a millisecond.
            rate = round(rate) if rate >= _WHOLE_RATES_FROM else rate
            if rate > _MOST_RATE:
                raise InputError(
                    f"JOD takes clips of up to {_MOST_RATE} frames a second, and this has {rate}"
                )
            self._filters = self._observer.filters(rate)
        return self._filters

    def _catch_up(self) -> None:
        filters, last = self._settled_filters(), self._count - 1
        ages = np.arange(filters.shape[1])
        for now in range(len(self._differences), self._count):
            # Before its start, a clip plays backwards, and a very short one to and fro.
            numbers = last - abs((now - ages) % (2 * last) - last)
            self._differences.append(self._observer.filtered(self._frames, numbers, filters))
        self._frames = {
            n: frame for n, frame in self._frames.items() if self._count - n < len(ages)
        }
