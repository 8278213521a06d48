"""What a frame costs to decode, as far as a file's header tells."""

from typing import NamedTuple

# Peak bytes for each pixel of a picture that is decoded whole, from `benchmarks/memory.py`.
CODES_BYTES = 12
"""Where the frame is the file's own 8-bit codes."""
LIGHT_BYTES = 80
"""Where depth, alpha, a profile or a curve turns them into light."""


class Cost(NamedTuple):
    width: int
    """Of the frames that come out."""
    height: int
    is_8_bit: bool
    """Whether they are sure to be 8-bit codes."""
    peak_bytes: int
    """While one is decoded, itself included."""

    @classmethod
    def whole(cls, width: int, height: int, *, is_8_bit: bool = False, held: int = 0) -> "Cost":
        """Of a picture that is decoded at once, by a library that itself keeps `held` bytes."""
        each = CODES_BYTES if is_8_bit else LIGHT_BYTES
        return cls(width, height, is_8_bit, each * width * height + held)

    def plus(self, held: int) -> "Cost":
        return self._replace(peak_bytes=self.peak_bytes + held)
