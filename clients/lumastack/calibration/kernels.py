"""One LED's light as a kernel, from noisy photographs of a few LEDs or from a meter's readings.

A diffuser's tail is fainter than a camera's noise, yet holds much of the light. So the kernel is
fitted as a smooth function of the distance, which averages whole rings of pixels, and whatever
departs from that is kept only where it stands out from the noise.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage
from scipy.interpolate import PchipInterpolator, make_lsq_spline
from scipy.signal import fftconvolve

from lumastack.calibration.photographs import Plane
from lumastack.calibration.registration import Points, View
from lumastack_formats.display import Display

Floats = NDArray[np.float64]

_SAMPLES_PER_SIGMA = 6
_MOST_REACH = 100  # samples from the middle
_KNOT_GROWTH = 1.25
_SIGNIFICANCE = 4  # standard deviations of the noise
_LOST_LIGHT = 0.002  # the share that cropping may remove
_ROUNDS = 3


class Kernel(NamedTuple):
    light: Floats
    """A square of odd side with the LED in the middle, whose peak is 1."""
    pitch_px: float

    def keys(self) -> dict[str, Any]:
        kernel = self.light.round(6).tolist()
        return {"kind": "measured", "kernel": kernel, "pitch_px": self.pitch_px}

    def misplaced(self, sigma_px: float) -> float:
        """The share of the light that a Gaussian would put elsewhere."""
        bell = _bell(len(self.light) // 2, sigma_px / self.pitch_px)
        return float(np.abs(self.light / self.light.sum() - bell / bell.sum()).sum() / 2)


def photographed_kernel(
    display: Display, lights: Mapping[int, Plane], white: Plane, view: View, sigma_px: float
) -> Kernel:
    """From photographs of single LEDs and of them all. `sigma_px` is that of the best Gaussian.

    Their ratio is free of vignetting, but is the kernel divided by the sum of all LEDs' kernels,
    which falls off towards the edges. Each round takes that sum from the last round's kernel.
    """
    shape = np.array(display.picture_shape)
    centres, pitch = display.backlight.centres(display.picture_shape), _pitch(sigma_px)
    reach = min(int(shape.max() / 2 / pitch), _MOST_REACH)
    places = centres[list(lights), None, None] + pitch * _offsets(reach)
    margin = np.minimum(2 * pitch, shape / 4)
    seen = ((places > margin) & (places < shape - margin)).all(axis=-1)
    counts = seen.sum(axis=0)
    shares = np.array(
        [view.sample(light, at, pitch) for light, at in zip(lights.values(), places, strict=True)]
    ) / np.maximum(view.sample(white, places, pitch), 1e-9)

    light = _bell(reach, sigma_px / pitch)
    for _ in range(_ROUNDS):
        total = _all_leds(light, centres / pitch, places / pitch)
        mean = np.where(seen, shares * total, 0).sum(axis=0) / np.maximum(counts, 1)
        light = _denoised(mean, counts)
    return Kernel(_cropped(light), pitch)


def radial_kernel(distances: ArrayLike, luminance: ArrayLike, sigma_px: float) -> Kernel:
    """From readings at some distances in pixels. The furthest is taken as the room's light."""
    apart, places, repeats = np.unique(np.abs(distances), return_inverse=True, return_counts=True)
    light = np.bincount(places, np.asarray(luminance, np.float64)) / repeats
    pitch = max(_pitch(sigma_px), round(float(apart[-1]) / _MOST_REACH, 3))
    radii = pitch * np.linalg.norm(_offsets(int(apart[-1] / pitch)), axis=-1)
    # Over the squared distance, so that the peak is round.
    kernel = PchipInterpolator(apart**2, light)(np.minimum(radii, apart[-1]) ** 2) - light[-1]
    return Kernel(_cropped(np.maximum(kernel, 0)), pitch)


def _pitch(sigma_px: float) -> float:
    return round(max(sigma_px / _SAMPLES_PER_SIGMA, 0.5), 3)


def _offsets(reach: int) -> Points:
    return np.moveaxis(np.indices((2 * reach + 1,) * 2, np.float64), 0, -1) - reach


def _bell(reach: int, sigma: float) -> Floats:
    return np.asarray(np.exp(-0.5 * np.square(_offsets(reach) / sigma).sum(axis=-1)))


def _all_leds(kernel: Floats, centres: Points, places: Points) -> Floats:
    """The sum of a kernel at each of `centres`, at `places`. Both are in samples."""
    origin = np.floor(np.minimum(centres.min(axis=0), 0)) - len(kernel) // 2
    cells, beyond = np.divmod(centres - origin, 1)
    lattice = np.zeros((cells.max(axis=0) + len(kernel) // 2 + 2).astype(int))
    for corner in np.ndindex(2, 2):
        weights = np.where(corner, beyond, 1 - beyond).prod(axis=1)
        np.add.at(lattice, tuple((cells + corner).astype(int).T), weights)
    total = fftconvolve(lattice, kernel, mode="same")
    at = np.moveaxis(places - origin, -1, 0)
    return np.asarray(ndimage.map_coordinates(total, at, order=1, mode="nearest"))


def _denoised(mean: Floats, counts: NDArray[Any]) -> Floats:
    """`counts` is the number of photographs in the `mean` at each sample."""
    radii, seen = np.linalg.norm(_offsets(len(mean) // 2), axis=-1), counts > 0
    rings, ring = np.unique(radii[seen], return_inverse=True)
    weights = np.bincount(ring, counts[seen])
    averages = np.bincount(ring, (counts * mean)[seen]) / weights
    knots = [rings[0]]
    while (knot := max(knots[-1] + 3, knots[-1] * _KNOT_GROWTH)) < 0.8 * rings[-1]:
        knots.append(knot)
    clamped = np.r_[[rings[0]] * 3, knots, [rings[-1]] * 4]
    profile = make_lsq_spline(rings, averages, clamped, w=np.sqrt(weights))
    light = np.asarray(profile(radii.clip(rings[0], rings[-1])))

    # The median of second differences gives the noise, whatever is smooth.
    scaled = (mean - light) * np.sqrt(counts)
    bends = np.diff(np.diff(scaled, axis=0), axis=1)[seen[1:, 1:] & seen[:-1, :-1]]
    noise = 1.4826 * np.median(np.abs(bends)) / 2
    # The tail ends where the mean of a ring, a sigma wide, sinks into the noise.
    band = (radii / _SAMPLES_PER_SIGMA).astype(int)
    sums, samples = (np.bincount(band.ravel(), part.ravel()) for part in (counts * mean, counts))
    is_lit = np.logical_and.accumulate(sums > noise * np.sqrt(samples))
    light *= is_lit[band]
    for blur in (4, 2, 1, 0.3):
        detail = ndimage.gaussian_filter(np.where(seen, mean - light, 0), blur)
        floor = _SIGNIFICANCE * noise / (2 * np.sqrt(np.pi) * blur * np.sqrt(np.maximum(counts, 1)))
        light += detail * np.maximum(1 - floor**2 / (detail**2 + 1e-30), 0)
    return np.asarray(np.maximum(light, 0))


def _cropped(kernel: Floats) -> Floats:
    """Without the outer rings whose light is negligible, and scaled to a peak of 1."""
    least = (1 - _LOST_LIGHT) * kernel.sum()
    while len(kernel) > 3 and kernel[1:-1, 1:-1].sum() >= least:
        kernel = kernel[1:-1, 1:-1]
    return np.asarray(kernel / kernel.max())
