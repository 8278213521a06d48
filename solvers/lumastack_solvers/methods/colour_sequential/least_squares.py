"""The panel for known LEDs, by least squares in CIE XYZ (Chang, Eq. 9; Hammer, Eq. 3)."""

from collections.abc import Sequence

import jax.numpy as jnp
from jax import Array

from lumastack_solvers.colour.srgb import RGB_TO_XYZ
from lumastack_solvers.model.box import Matrix, solve_box
from lumastack_solvers.model.optics import Optics, mix
from lumastack_solvers.model.spreads.spline import SplineSpread
from lumastack_solvers.xla.planes import Planes, dot, product, stack


def duty_to_xyz(optics: Optics) -> Array:
    """(3, colours) CIE XYZ of each LED colour at full drive."""
    return product(jnp.asarray(RGB_TO_XYZ, jnp.float32), optics.led_light)


def nearest_panel(optics: Optics, wanted: Array, drive: Array) -> Array:
    """(fields, height, width) codes that come nearest to a (3, height, width) duty.

    `drive` is the (fields, 3, rows, columns) duty of the rounded LEDs.
    """
    to_xyz = duty_to_xyz(optics)
    target, fields = mix(to_xyz, wanted), list(optics.spread.diffuse(mix(to_xyz, drive)))
    return optics.panel_codes(stack(solve_box(*normal_equations(fields, target), optics.leakage)))


def banded_xyz(optics: Optics, spline: SplineSpread, leds: Array) -> list[list[Array]]:
    """Each field's backlight for these LED codes, as X, Y and Z in the spline's bands."""
    fields = mix(duty_to_xyz(optics), optics.led_drive(leds))
    return [banded_light(spline, field) for field in fields]


def banded_light(spline: SplineSpread, drive: Array) -> list[Array]:
    """The light of each plane of an (n, rows, columns) drive, in the spline's bands."""
    return [spline.light(plane) for plane in spline.controls(drive)]


def normal_equations(fields: Sequence[Planes], target: Planes) -> tuple[Matrix, list[Array]]:
    """The `gram` and `pull` of `solve_box`, from each field's backlight and the target in XYZ."""
    gram = [[dot(first, second) for second in fields] for first in fields]
    return gram, [dot(field, target) for field in fields]
