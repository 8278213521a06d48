"""The forward model: the light that a display gives for its codes, and the codes for a light.

    seen          = sum over fields of backlight * product over layers of transmittance
    backlight     = sum over LEDs of share * code / max_code * colour of the LED
    transmittance = leakage + (1 - leakage) * (code / max_code) ** gamma

Light is linear sRGB, held as planes: (..., 3, height, width).
"""

from dataclasses import dataclass, field
from functools import lru_cache

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from lumastack_formats.display import Display
from lumastack_formats.display.panel import Panel
from lumastack_formats.layers import code_dtype
from lumastack_solvers.model.overlap import Overlap, overlap_of
from lumastack_solvers.model.spreads.grid import GridSpread
from lumastack_solvers.model.spreads.placed import PlacedSpread
from lumastack_solvers.model.spreads.spread import Spread
from lumastack_solvers.xla.approximate import fit_root, fitted_root, rounded
from lumastack_solvers.xla.planes import dot, power

_CURVE_STEPS = 2**16 - 1
_CODE_TOLERANCE = 0.02


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Optics:
    """A display's numbers on the device. Kernels take it as an argument."""

    spread: Spread
    led_light: Array
    """(3, colours) light of each LED colour at full drive."""
    passes: Array
    """(3, filters) share of red, green and blue that each open filter passes."""
    gamma: Array
    inverse_gamma: Array | None
    """The coefficients of a `fitted_root`, if one finds this panel's codes closely enough."""
    curve: tuple[Array, Array] | None
    """Of a measured panel: each code's level, and the code at evenly spaced levels."""
    leakage: Array
    """One number, or (height, width) where it depends on the viewing angle."""
    overlap: Overlap | None
    """Of stacked layers."""
    panel_bits: int = field(metadata={"static": True})
    led_bits: int = field(metadata={"static": True})
    checkerboard: bool = field(metadata={"static": True})
    power_cap: float | None = field(metadata={"static": True})

    @staticmethod
    @lru_cache(maxsize=8)
    def of(display: Display) -> "Optics":
        leakage, by_angle = display.panel.leakage, display.panel.leakage_by_angle
        factors = by_angle.factors(display.picture_shape) if by_angle else 1
        return Optics(
            GridSpread.of(display) if display.backlight.is_separable else PlacedSpread.of(display),
            jax.device_put(display.backlight.light().astype(np.float32)),
            jax.device_put(display.panel.passes().astype(np.float32)),
            jax.device_put(np.float32(display.panel.gamma)),
            jax.device_put(_inverse_gamma(display.panel)),
            _curve_tables(display.panel) if display.panel.curve else None,
            jax.device_put(np.asarray(leakage * factors, np.float32)),
            overlap_of(display.panel) if display.panel.layers > 1 else None,
            display.panel.bits,
            display.backlight.bits,
            display.panel.is_checkerboard,
            display.backlight.power_cap,
        )

    def leakage_at(self, ys: Array, xs: Array) -> Array:
        """The leakage at some rows and columns, or the one number that holds for all."""
        return self.leakage[ys][:, xs] if self.leakage.ndim else self.leakage

    def transmittance(self, codes: Array) -> Array:
        level = codes.astype(jnp.float32) / (2**self.panel_bits - 1)
        level = level if self.curve is None else self.curve[0][codes.astype(jnp.int32)]
        leakage = jnp.broadcast_to(self.leakage, level.shape)
        return leakage + (1 - leakage) * power(level, self.gamma)

    def panel_codes(self, transmittance: Array) -> Array:
        """The nearest codes along the panel's curve."""
        codes = self.panel_signal(transmittance) * (2**self.panel_bits - 1)
        return rounded(codes).astype(code_dtype(self.panel_bits))

    def panel_signal(self, transmittance: Array) -> Array:
        """The code before rounding, as a share of the greatest."""
        leakage = jnp.broadcast_to(self.leakage, transmittance.shape)
        gain = jnp.broadcast_to(1 / (1 - self.leakage), transmittance.shape)
        opening = jnp.clip((transmittance - leakage) * gain, 0, 1)
        if self.inverse_gamma is not None:
            return fitted_root(self.inverse_gamma, opening)
        level = power(opening, 1 / self.gamma)
        if self.curve is None:
            return level
        return self.curve[1][(level * _CURVE_STEPS + 0.5).astype(jnp.int32)]

    def led_drive(self, codes: Array) -> Array:
        """(fields, leds, colours) codes to (fields, colours, rows, columns) duty from 0 to 1."""
        duty = codes.astype(jnp.float32).swapaxes(1, 2) / (2**self.led_bits - 1)
        return jnp.reshape(duty, (*duty.shape[:2], *self.spread.grid))

    def led_codes(self, drive: Array) -> Array:
        """The nearest codes: the inverse of `led_drive`."""
        duty = jnp.reshape(jnp.clip(drive, 0, 1), (*drive.shape[:2], -1))
        codes = (jnp.swapaxes(duty, 1, 2) * (2**self.led_bits - 1) + 0.5).astype(jnp.int32)
        return jnp.astype(codes, code_dtype(self.led_bits))

    def backlight(self, led_codes: Array) -> Array:
        """(fields, 3, height, width) light behind the panel."""
        return self.spread.diffuse(mix(self.led_light, self.led_drive(led_codes)))

    def fields(self, panel_codes: Array, led_codes: Array) -> Array:
        """(fields, 3, height, width) light that leaves the display; the eye adds the fields."""
        layers = [self.transmittance(codes) for codes in panel_codes.transpose(1, 0, 4, 2, 3)]
        subpixels = layers[0]
        if overlap := self.overlap:
            subpixels = overlap.picture(overlap.blend(overlap.product(dict(enumerate(layers)))))
        opening = self._fused(subpixels) if self.checkerboard else mix(self.passes, subpixels)
        return self.backlight(led_codes) * opening

    def checkerboard_passes(self) -> Array:
        """(3, height, width) whether the one filter of each pixel passes red, green and blue."""
        ys, xs = map(jnp.arange, self.spread.shape)
        first, second = self.passes.T[:, :, None, None] > 0
        return jnp.where((ys[:, None] + xs) % 2 == 0, first, second)

    def _fused(self, transmittance: Array) -> Array:
        """A checkerboard's (fields, 1, height, width) as (fields, 3, ...), seen from afar.

        The eye does not resolve the pattern: a colour that a pixel's own filter stops comes from
        its four neighbours.
        """
        wide = jnp.pad(transmittance, ((0, 0), (0, 0), (1, 1), (1, 1)), mode="reflect")
        vertical = wide[..., :-2, 1:-1] + wide[..., 2:, 1:-1]
        horizontal = wide[..., 1:-1, :-2] + wide[..., 1:-1, 2:]
        return jnp.where(self.checkerboard_passes(), transmittance, (vertical + horizontal) / 4)


def mix(matrix: Array, planes: Array) -> Array:
    """An (m, n) matrix times (..., n, height, width) planes: (..., m, height, width)."""
    parts = [planes[..., n : n + 1, :, :] for n in range(planes.shape[-3])]
    return dot(matrix.T[:, :, None, None], parts)


def _curve_tables(panel: Panel) -> tuple[Array, Array]:
    levels = panel.levels()
    signals = np.interp(np.linspace(0, 1, _CURVE_STEPS + 1), levels, np.linspace(0, 1, len(levels)))
    return jax.device_put(levels.astype(np.float32)), jax.device_put(signals.astype(np.float32))


def _inverse_gamma(panel: Panel) -> NDArray[np.float32] | None:
    code = 1 / (2**panel.bits - 1)
    return None if panel.curve else fit_root(1 / panel.gamma, 0.4 * code, _CODE_TOLERANCE * code)
