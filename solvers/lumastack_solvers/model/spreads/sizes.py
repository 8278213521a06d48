"""The lattices from which a `PlacedSpread` is built, and their sizes before any is built."""

import math

from lumastack_formats.display import Display
from lumastack_formats.display.spreads import EdgeSpread, GaussianSpread, MeasuredSpread

Shape = tuple[int, int]

MOST_TERMS = 24  # reached by noise only, which is then left out
NODES_PER_SIGMA = 8  # scattered LEDs are split between nodes this close, which is right to 0.4 %
MOST_BEAM_NODES = 128


def node_spacing(sigma: float) -> float:
    """Pixels between the nodes among which scattered LEDs are split."""
    return max(sigma / NODES_PER_SIGMA, 1)


def most_lines(extent: float, spacing: float) -> int:
    """The evenly spaced lines that cover so many pixels. LEDs on no more lines keep their own."""
    return int(extent / spacing) + 2


def patch_axis(pixels: int, samples: int, pitch: float) -> tuple[float, int, int]:
    """For LEDs with their own kernels: the lines' spacing and count, and how many one reaches."""
    spacing = max(pitch / 2, 1)
    lines = math.ceil(pixels / spacing) + 1
    return spacing, lines, min(math.ceil((samples + 1) * pitch / spacing) + 1, lines)


def lattice_size(display: Display) -> tuple[Shape, int]:
    """At most: the rows and columns of nodes that light is spread from, and its separable terms."""
    backlight = display.backlight
    spread, spacing, terms = backlight.spread, 1.0, 1
    if isinstance(spread, EdgeSpread):
        return (MOST_BEAM_NODES, MOST_BEAM_NODES), 1
    if isinstance(spread, MeasuredSpread):
        if spread.pitch_px is None:
            return _kernel_size(spread), 1
        if spread.kernels:
            (_, rows, _), (_, columns, _) = _patch_axes(display.picture_shape, spread)
            return (rows, columns), 1
        terms = min(*_kernel_size(spread), MOST_TERMS)
    if isinstance(spread, GaussianSpread):
        spacing = node_spacing(spread.sigma_px)
    if not backlight.positions:
        return (backlight.rows, backlight.columns * (1 if backlight.is_grid else 2)), terms
    columns, rows = (
        min(len(set(places)), most_lines(max(places) - min(places), spacing))
        for places in zip(*backlight.positions, strict=True)
    )
    return (rows, columns), terms


def resampling_size(shape: Shape, spread: MeasuredSpread) -> int:
    """The numbers that bring one LED's own kernel onto the lattice."""
    size = _kernel_size(spread)
    if spread.pitch_px is None:
        return math.prod(size)
    (*_, tall), (*_, wide) = _patch_axes(shape, spread)
    return max(tall * wide, max(tall, wide) * max(size))


def _patch_axes(shape: Shape, spread: MeasuredSpread) -> list[tuple[float, int, int]]:
    assert spread.pitch_px
    axes = zip(shape, _kernel_size(spread), strict=True)
    return [patch_axis(pixels, samples, spread.pitch_px) for pixels, samples in axes]


def _kernel_size(spread: MeasuredSpread) -> Shape:
    kernel = spread.kernels[0] if spread.kernels else spread.kernel
    assert kernel
    return len(kernel), len(kernel[0])
