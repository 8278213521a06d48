"""What a frame costs to decode, as far as a file's header tells."""

from typing import NamedTuple

# Peak bytes for each pixel of a picture that is decoded whole, from `benchmarks/memory.py`.
CODES_BYTES = 12
"""Where the frame is the file's own 8-bit codes."""
CONVERTED_BYTES = 30
"""Where they are deeper, or an ICC profile is applied."""
ALPHA_BYTES = 64
CURVE_BYTES = 84
"""Where a curve such as PQ turns them into light."""
FLOAT_BYTES = 100


class Cost(NamedTuple):
    width: int
    """Of the frames that come out."""
    height: int
    is_8_bit: bool
    """Whether they are sure to be 8-bit codes."""
    peak_bytes: int
    """While one is decoded, itself included."""

    @classmethod
    def whole(cls, width: int, height: int, each: int) -> "Cost":
        """Of a picture that is decoded at once, at one of the rates above."""
        return cls(width, height, each == CODES_BYTES, each * width * height)

    def plus(self, held: int) -> "Cost":
        return self._replace(peak_bytes=self.peak_bytes + held)
