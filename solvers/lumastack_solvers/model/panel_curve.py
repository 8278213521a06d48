"""A panel's curve on the device: from codes to transmittance, and back."""

from dataclasses import dataclass, field

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from lumastack_formats.display.panel import Panel, transmittance
from lumastack_formats.layers import code_dtype
from lumastack_solvers.colour.roots import safe_power
from lumastack_solvers.xla.approximate import fit_root, fitted_root, rounded
from lumastack_solvers.xla.planes import power

_INVERSE_STEPS = 2**16 - 1
_CODE_TOLERANCE = 0.02


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class PanelCurve:
    """transmittance = leakage + (1 - leakage) * level ** gamma

    The signal is code / top code. The level is the signal, or a measured function of it.
    """

    gamma: Array
    inverse_gamma: Array | None
    """The coefficients of a `fitted_root`, if one finds this panel's codes closely enough."""
    tables: tuple[Array, Array] | None
    """For a measured panel: each code's level, and the signal at evenly spaced levels."""
    leakage: Array
    """One number, or (height, width) where it depends on the viewing angle."""
    bits: int = field(metadata={"static": True})

    @classmethod
    def of(cls, panel: Panel, leakage: ArrayLike) -> "PanelCurve":
        tables = inverse_gamma = None
        if panel.curve:
            levels = panel.levels()
            evenly = np.linspace(0, 1, _INVERSE_STEPS + 1)
            signals = np.interp(evenly, levels, np.linspace(0, 1, len(levels)))
            tables = levels.astype(np.float32), signals.astype(np.float32)
        else:
            step = 1 / panel.max_code
            inverse_gamma = fit_root(1 / panel.gamma, 0.4 * step, _CODE_TOLERANCE * step)
        numbers = np.float32(panel.gamma), inverse_gamma, tables, np.asarray(leakage, np.float32)
        gamma, inverse, measured, floor = jax.device_put(numbers)
        return cls(gamma, inverse, measured, floor, panel.bits)

    def transmittance(self, codes: Array) -> Array:
        """At (..., height, width) codes. Floats may lie between codes, and have a gradient."""
        if self.tables is None:
            level = codes.astype(jnp.float32) / (2**self.bits - 1)
        elif jnp.issubdtype(codes.dtype, jnp.integer):
            level = self.tables[0][codes.astype(jnp.int32)]
        else:
            level = _interpolated(self.tables[0], codes)
        leakage = jnp.broadcast_to(self.leakage, level.shape)
        passed: Array = transmittance(level, self.gamma, leakage, safe_power)
        return passed

    def signal(self, transmittance: Array) -> Array:
        """The inverse, as code / top code. It has a gradient."""
        level = power(self._opening(transmittance), 1 / self.gamma)
        if self.tables is None:
            return level
        return _interpolated(self.tables[1], level * _INVERSE_STEPS)

    def fast_signal(self, transmittance: Array) -> Array:
        """`signal` to a fiftieth of a code, for passes over a full frame."""
        opening = self._opening(transmittance)
        if self.inverse_gamma is not None:
            return fitted_root(self.inverse_gamma, opening)
        level = power(opening, 1 / self.gamma)
        if self.tables is None:
            return level
        return self.tables[1][(level * _INVERSE_STEPS + 0.5).astype(jnp.int32)]

    def codes(self, transmittance: Array) -> Array:
        """The nearest integer codes along the curve."""
        top = 2**self.bits - 1
        if self.inverse_gamma is None:
            codes = self.fast_signal(transmittance) * top
        else:  # This saves a product for each subpixel.
            codes = fitted_root(self.inverse_gamma * top, self._opening(transmittance))
        return rounded(codes).astype(code_dtype(self.bits))

    def _opening(self, transmittance: Array) -> Array:
        """From 0 at the leakage to 1 when open."""
        leakage = jnp.broadcast_to(self.leakage, transmittance.shape)
        gain = jnp.broadcast_to(1 / (1 - self.leakage), transmittance.shape)
        return jnp.clip((transmittance - leakage) * gain, 0, 1)


def _interpolated(table: Array, places: Array) -> Array:
    below = jnp.clip(places.astype(jnp.int32), 0, len(table) - 2)
    part = places - below
    return (1 - part) * table[below] + part * table[below + 1]
