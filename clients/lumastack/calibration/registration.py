"""Find the screen in a photograph, and each layer's checkerboard on it (Heide et al. 2014)."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage

from lumastack.calibration.patterns import square_side
from lumastack.calibration.photographs import Plane
from lumastack_formats.display import Display
from lumastack_formats.errors import InputError

Points = NDArray[np.float64]
"""(..., 2) y and x, where a pixel's centre is at its index plus a half."""

_LIT_THRESHOLD = 0.15  # of the screen's brightest part
_MIN_SQUARE = 10  # pixels of the photograph
_MIN_CONTRAST = 0.5


class View(NamedTuple):
    """A camera's view of the screen."""

    homography: NDArray[np.float64]
    """(3, 3), from the picture's coordinates to the photograph's."""

    @classmethod
    def through(cls, picture: Points, photograph: Points) -> "View":
        """Fit the homography to pairs of points, by the direct linear transform."""
        scales = np.abs(picture).max(), np.abs(photograph).max()
        source = np.c_[picture / scales[0], np.ones(len(picture))]
        rows = [
            np.kron(np.c_[np.eye(2), -q], p)
            for p, q in zip(source, photograph / scales[1], strict=True)
        ]
        matrix = np.linalg.svd(np.concatenate(rows))[2][-1].reshape(3, 3)
        return cls(np.diag([scales[1], scales[1], 1]) @ matrix / [scales[0], scales[0], 1])

    def to_photograph(self, points: Points) -> Points:
        mapped = points @ self.homography[:, :2].T + self.homography[:, 2]
        return np.asarray(mapped[..., :2] / mapped[..., 2:])

    def to_picture(self, points: Points) -> Points:
        return View(np.linalg.inv(self.homography).astype(np.float64)).to_photograph(points)

    def sample(self, photograph: Plane, points: Points, spacing: float) -> NDArray[Any]:
        """Sample the photograph at points of the picture, box-filtered over their `spacing`."""
        step = np.linalg.norm(np.diff(self.to_photograph(np.array([[0, 0], [0, spacing]])), axis=0))
        return _interpolate(
            ndimage.uniform_filter(photograph, int(step) | 1), self.to_photograph(points)
        )


def find_screen(white: Plane, display: Display) -> View:
    """Estimate the view from the corners of the largest lit area of an upright photograph."""
    smooth = ndimage.uniform_filter(white, 3)
    areas, count = ndimage.label(smooth > _LIT_THRESHOLD * max(np.percentile(smooth, 99), 0))
    sizes = np.bincount(areas.ravel(), minlength=2)[1:]
    if not count or sizes.max() < 0.02 * white.size:
        raise InputError("the brightest grey shows no screen: let it fill most of the photograph")
    lit = np.argwhere(areas == sizes.argmax() + 1) + 0.5
    corners = np.array([(0, 0), (0, 1), (1, 0), (1, 1)])
    found = lit[(lit @ (2 * corners - 1).T).argmax(axis=0)]
    return View.through(corners * np.array(display.picture_shape, np.float64), found)


def nominal_corners(display: Display) -> Points:
    """(n, 2) inner corners of a checkerboard on a layer that is not shifted."""
    side = square_side(display) * display.panel.scale
    axes = [np.arange(side, pixels - side + 1, side) for pixels in display.picture_shape]
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 2).astype(np.float64)


def find_corners(board: Plane, white: Plane, view: View, display: Display, name: str) -> Points:
    """Locate each of `nominal_corners` in the photograph, with subpixel accuracy.

    Every gradient near a corner is at right angles to the line from that corner, which gives it
    by least squares. The window follows the estimate, so that it ends centred on the corner.
    """
    nominal, side = nominal_corners(display), square_side(display) * display.panel.scale
    guesses = view.to_photograph(nominal)
    square = np.linalg.norm(view.to_photograph(np.add(nominal, (side, 0))) - guesses, axis=1).min()
    if square < _MIN_SQUARE:
        raise InputError("the screen is too small in the photographs: move closer")
    blur, reach = max(square / 24, 1), np.arange(-int(0.45 * square), int(0.45 * square) + 1)
    board = ndimage.gaussian_filter(board, blur)
    board /= np.maximum(
        ndimage.gaussian_filter(white, blur), _LIT_THRESHOLD * np.percentile(white, 99)
    )
    slopes, around = np.gradient(board), np.stack(np.meshgrid(reach, reach), -1).reshape(-1, 2)
    taper = np.cos(np.pi / 2 * around / (reach[-1] + 1)).prod(axis=1)
    for _ in range(8):
        gradient = np.stack(
            [_interpolate(slope, guesses[:, None] + around) for slope in slopes], axis=-1
        )
        normals = np.einsum("p,npi,npj->npij", taper, gradient, gradient)
        right_side = np.einsum("npij,pj->ni", normals, around)[..., None]
        guesses += np.linalg.solve(normals.sum(axis=1) + 1e-12 * np.eye(2), right_side)[..., 0]

    quadrants = view.to_photograph(view.to_picture(guesses)[:, None] + side / 4 * _DIAGONALS)
    parity = 1 - 2 * (nominal.sum(axis=1) // side % 2)
    contrast = parity * (_interpolate(board, quadrants) @ _DIAGONALS.prod(axis=1)) / 2
    if contrast.min() < _MIN_CONTRAST:
        raise InputError(
            f"the squares of {name} are not where they belong: keep the camera still, upright and "
            "in focus with the whole screen in view, and align the layers to a third of a square"
        )
    return guesses


_DIAGONALS = np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)])


def _interpolate(plane: ArrayLike, points: Points) -> NDArray[Any]:
    places = np.moveaxis(points, -1, 0) - 0.5
    return np.asarray(ndimage.map_coordinates(plane, places, order=1, mode="nearest"))
