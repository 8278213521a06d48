"""Notice floats that hold 8-bit codes, which as linear light would be far beyond white."""

import numpy as np

from lumastack_formats.errors import warn
from lumastack_formats.image.frame import Frame

_LEAST_PEAK = 16
_RANGE = -32, 288  # Resampling overshoots 0 and 255.
_LEAST_MEDIAN = 8
_SAMPLED_SIDE = 256


def warn_of_codes(frame: Frame, name: str) -> None:
    """Warn if the floats lie within 0 to 255, and are whole numbers or mostly far over 1."""
    if frame.white_nits or frame.wavelengths or frame.pixels.dtype.kind != "f":
        return
    rows, columns = (-(-side // _SAMPLED_SIDE) for side in frame.pixels.shape[:2])
    sample = np.asarray(frame.pixels[::rows, ::columns])
    if sample.max() < _LEAST_PEAK:
        return
    if not _RANGE[0] <= frame.pixels.min() <= frame.pixels.max() <= _RANGE[1]:
        return
    if (sample == sample.round()).all() or np.median(sample[sample > 0]) > _LEAST_MEDIAN:
        warn(
            f"{name} holds floats that look like codes of 0 to 255, but floats are linear light "
            "with white at 1; if they are codes, convert them to uint8"
        )
