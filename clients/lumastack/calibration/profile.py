"""Update a display profile from photographs or meter readings."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import tomlkit
from numpy.typing import NDArray

from lumastack.calibration import fits, patterns
from lumastack.calibration.photographs import Photographs, Plane
from lumastack.calibration.registration import View, find_corners, find_screen, nominal_corners
from lumastack_formats.atomic import replacing
from lumastack_formats.display import Display
from lumastack_formats.display.loading import parse_display
from lumastack_formats.display.measurement_files import CODE
from lumastack_formats.errors import InputError
from lumastack_formats.tables.number_tables import read_table

_SPREAD_TOLERANCE = 0.05  # of the peak; a Gaussian with a larger residual is a poor fit
_SAMPLES_PER_PITCH = 8
_MIN_SAMPLES = 48  # along the shorter side
_KERNEL_FLOOR = 0.003  # of its peak


@dataclass
class Calibration:
    display: Display
    findings: list[str] = field(default_factory=list)
    """What was fitted and how well, a line each."""

    def use_grey_readings(self, path: Path) -> None:
        self._set_curve(*_two_columns(path, "panel code", CODE))

    def use_led_readings(self, path: Path) -> None:
        self._set_gaussian_spread(
            fits.fit_bell(*_two_columns(path, "distance in pixels", "distance.*"))
        )

    def use_photographs(self, folder: Path, spread: str = "auto") -> None:
        """`spread` is "gaussian" or "measured"; "auto" is "measured" if a Gaussian fits poorly."""
        display = self.display
        photographs, codes = Photographs(folder, display), patterns.grey_codes(display)
        white = photographs.light(f"grey-{codes[-1]}")
        view, boards = find_screen(white, display), []
        for layer in range(display.panel.layers):
            name = f"checkerboard-{layer}"
            boards.append(find_corners(photographs.light(name), white, view, display, name))
            view = View.through(nominal_corners(display), boards[0])

        middle = _sample_grid(display, min(display.picture_shape) / _MIN_SAMPLES)
        middle = middle[
            len(middle) // 4 : -len(middle) // 4, middle.shape[1] // 4 : -middle.shape[1] // 4
        ]
        spacing = middle[1, 0, 0] - middle[0, 0, 0]
        greys = [view.sample(photographs.light(f"grey-{c}"), middle, spacing).mean() for c in codes]
        self._set_curve(np.array(codes), np.array(greys))
        if len(boards) > 1:
            fit = fits.fit_stack(display, [view.to_picture(board) for board in boards])
            self._update_profile("panel", stack={**display.panel.stack.model_dump(), **fit.keys})
            warped = ", with a warp" if fit.keys["warps"] else ""
            self.findings.append(
                f"layer offsets {fit.keys['offsets']}{warped}, within {fit.misfit:.2f} pixels"
            )
        if patterns.single_leds(display):
            self._fit_spread(photographs, white, view, spread)

    def write(self, path: Path) -> None:
        profile = self.display.model_dump(mode="json")
        is_json = path.suffix.lower() == ".json"
        with replacing(path) as file:
            file.write((json.dumps(profile) if is_json else tomlkit.dumps(profile)).encode())

    def _fit_spread(self, photographs: Photographs, white: Plane, view: View, kind: str) -> None:
        """Fit each LED's light divided by the full backlight's, which cancels lens vignetting."""
        display, shape = self.display, self.display.picture_shape
        pitch = np.sqrt(np.prod(shape) / display.backlight.count)
        spacing = min(pitch / _SAMPLES_PER_PITCH, min(shape) / _MIN_SAMPLES)
        places, centres = _sample_grid(display, spacing), display.backlight.centres(shape)
        full = np.maximum(view.sample(white, places, spacing), 1e-9)
        shares = {
            led: view.sample(photographs.light(f"led-{led}"), places, spacing) / full
            for led in patterns.single_leds(display)
        }
        fit, whole = fits.fit_shares(display, shares, places), len(shares) == len(centres)
        is_poor = fit.misfit > _SPREAD_TOLERANCE
        for led, share in shares.items() if is_poor and not whole else ():
            y, x = places[share > 0.7 * share.max()].mean(axis=0)
            if np.linalg.norm(centres[led] - (y, x)) > pitch:
                raise InputError(
                    f"led-{led} is brightest at x = {x:.0f}, y = {y:.0f}, away from its place: "
                    "check the rig with `lumastack calibrate show wiring`"
                )
        # Only local dimming can use a measured spread.
        is_dimmed = display.backlight.leds == "white" and display.panel.layers == 1
        if kind == "gaussian" or (kind == "auto" and not (is_poor and is_dimmed)):
            self._set_gaussian_spread(fit)
            return
        if whole:
            spread: dict[str, Any] = {
                "kernels": [_rounded_list(share) for share in shares.values()]
            }
        else:
            led = next(iter(shares))
            reach = int(min(*centres[led], *(shape - centres[led])) / spacing) - 1
            around = centres[led] + spacing * (
                np.moveaxis(np.indices((2 * reach + 1,) * 2), 0, -1) - reach
            )
            kernel = view.sample(photographs.light(f"led-{led}"), around, spacing)
            kernel /= np.maximum(view.sample(white, around, spacing), 1e-9)
            spread = {
                "kernel": _rounded_list(_cropped(kernel)),
                "pitch_px": round(float(spacing), 4),
            }
        self._update_profile("backlight", spread={"kind": "measured", **spread}, uniformity="even")
        self.findings.append(
            f"measured spread: a Gaussian of sigma_px "
            f"{fit.keys['sigma_px']:g} misses it by {fit.misfit:.0%} of its peak"
        )

    def _set_curve(self, codes: NDArray[Any], luminance: NDArray[Any]) -> None:
        fit = fits.fit_curve(codes, luminance, self.display.panel.max_code)
        self._update_profile("panel", **{"curve": None, **fit.keys})
        kept = "; the measured curve is kept" if "curve" in fit.keys else ""
        self.findings.append(
            f"gamma {fit.keys['gamma']:g} and leakage {fit.keys['leakage']:g}, "
            f"within {255 * fit.misfit:.1f} sRGB codes{kept}"
        )

    def _set_gaussian_spread(self, fit: fits.Fit) -> None:
        self._update_profile("backlight", spread=fit.keys)
        self.findings.append(
            f"Gaussian spread, sigma_px {fit.keys['sigma_px']:g}, within {fit.misfit:.1%} of peak"
        )

    def _update_profile(self, part: str, **keys: Any) -> None:
        profile = self.display.model_dump()
        self.display = parse_display({**profile, part: {**profile[part], **keys}})


def _two_columns(
    path: Path, first: str, heading: str, second: str = "luminance"
) -> tuple[NDArray[Any], NDArray[Any]]:
    expected = f"readings: each row is a {first} and a {second}"
    table = np.array(read_table(path, expected, labelled=True).starting_with(heading).rows)
    if table.shape[1] != 2:
        raise InputError(
            f"{path} has {table.shape[1]} columns of numbers: keep {first} and {second}"
        )
    return table[:, 0], table[:, 1]


def _sample_grid(display: Display, spacing: float) -> NDArray[np.float64]:
    """(rows, columns, 2) centres of equal cells over the picture."""
    axes = [
        (np.arange(n := round(size / spacing)) + 0.5) * size / n for size in display.picture_shape
    ]
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)


def _cropped(kernel: NDArray[Any]) -> NDArray[Any]:
    """Remove the outer rings whose light is negligible."""
    while len(kernel) > 3:
        rim = np.concatenate([kernel[0], kernel[-1], kernel[:, 0], kernel[:, -1]])
        if rim.mean() > _KERNEL_FLOOR * kernel.max():
            break
        kernel = kernel[1:-1, 1:-1]
    return kernel


def _rounded_list(share: NDArray[Any]) -> Any:
    return np.maximum(share, 0).astype(np.float64).round(5).tolist()
