"""A panel's addressing and response times, from one photograph of the `response` pattern.

The LEDs flash in the first of four fields. Four stripes each open in one of the fields, so a
stripe's light, row by row, is the share of its field that the panel shows during the flash. An
open and a closed stripe beside them give the scale.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from lumastack.calibration.fits import Fit
from lumastack.calibration.patterns import RESPONSE_FIELDS, RESPONSE_STRIPES
from lumastack.calibration.photographs import Plane
from lumastack.calibration.registration import View
from lumastack_formats.display import Display
from lumastack_formats.display.backlight import Flash
from lumastack_formats.errors import InputError

Floats = NDArray[np.float64]

_ROWS = 48
_SLOWEST_RESPONSE = 3  # fields
_MOST_MISFIT = 0.1
_LEAST_CONTRAST = 0.02  # of the brightest grey; in step, it is 1 / RESPONSE_FIELDS


def photographed_shares(display: Display, stripes: Plane, white: Plane, view: View) -> Floats:
    """(fields, rows) share of each field that shows during the first field's flash."""
    (height, width), count = display.picture_shape, 2 * RESPONSE_STRIPES
    stripe, ys = width / count, height * _row_positions()
    xs = stripe * (np.arange(count)[:, None] + np.linspace(0.35, 0.65, 5)).ravel()
    places = np.stack(np.meshgrid(ys, xs, indexing="ij"), axis=-1)
    spacing = min(height / _ROWS, stripe / 4)
    lit, full = (view.sample(each, places, spacing) for each in (stripes, white))
    ratios = (lit / np.maximum(full, 1e-9)).reshape(len(ys), 2, RESPONSE_STRIPES, -1)
    *fields, opened, closed = ratios.mean(axis=(1, 3)).T
    if (opened - closed).min() < _LEAST_CONTRAST:
        raise InputError(
            "the stripes of response are not where they belong: keep the camera still, and "
            "expose for a whole number of its frames, or for very many"
        )
    return np.asarray((np.array(fields) - closed) / (opened - closed))


def fit_response(shares: Floats, flash: Flash, field_ms: float) -> Fit:
    """`addressing_ms` and `response_ms`, from `photographed_shares`."""

    def misses(times: Floats) -> Floats:
        modelled = modelled_shares(times[0], times[1], flash, field_ms)
        return np.asarray(modelled - shares).ravel()

    # Where the panel has settled the error is flat, so the descent needs a good start.
    longest = field_ms * np.array([1, _SLOWEST_RESPONSE])
    starts = longest * (np.indices((16, 48)).reshape(2, -1).T + 0.5) / (16, 48)
    start = min(starts, key=lambda times: np.square(misses(times)).sum())
    found = least_squares(misses, start, bounds=(0, longest))
    if (misfit := float(np.abs(found.fun).max())) > _MOST_MISFIT:
        raise InputError(
            f"no addressing and response explain the photograph of response, within {misfit:.0%}: "
            "check that it was shown with this flash, and the rig file's timing.latency_ms"
        )
    addressing, response = found.x.round(2).tolist()
    return Fit({"addressing_ms": addressing, "response_ms": response}, misfit)


def modelled_shares(
    addressing_ms: float, response_ms: float, flash: Flash, field_ms: float
) -> Floats:
    """What `photographed_shares` gives of a panel whose rows move linearly once addressed."""
    lit_ms, response_ms = flash.duty * field_ms, max(response_ms, 1e-6)
    offsets = np.arange(-_SLOWEST_RESPONSE - 2, int(flash.delay_ms / field_ms) + 4)
    since = flash.delay_ms - addressing_ms * _row_positions() - field_ms * offsets[:, None]

    def integral(time: Floats) -> Floats:
        ramp = time.clip(0, response_ms) ** 2 / (2 * response_ms)
        return np.asarray(ramp + np.maximum(time - response_ms, 0))

    arrived = (integral(since + lit_ms) - integral(since)) / lit_ms
    shares = np.zeros((RESPONSE_FIELDS, since.shape[1]))
    np.add.at(shares, offsets[:-1] % RESPONSE_FIELDS, -np.diff(arrived, axis=0))
    return shares


def _row_positions() -> Floats:
    """As shares of the height. The outermost rows are blurred into the bezel, and left out."""
    return (np.arange(1, _ROWS - 1, dtype=np.float64) + 0.5) / _ROWS
