"""Roots and curves to a few digits, from the bits of a float, a short polynomial or a table.

A pass over a full frame is bound by its longest chain of dependent operations, and XLA's own
`rsqrt` stops a CPU loop from being vectorised at all.
"""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.lax import bitcast_convert_type
from numpy.typing import NDArray

# Read as an integer, a float is nearly its own logarithm. This bias balances the error.
_LOG_BIAS = (127 - 0.0497) * 2**23
_NO_FRACTION = 2.0**23  # From here to 2 ** 24, consecutive float32 values differ by 1.
_ROOT_POWERS = np.arange(2, 8)
_CURVE_TOLERANCE, _CURVE_DARKEST = 1e-3, 1e-6
_SOFTPLUS_REACH = 16  # Further from 0, it is a straight line.


def polynomial(
    function: Callable[[NDArray[np.float64]], NDArray[np.float64]],
    low: float,
    high: float,
    degree: int,
    weight: Callable[[NDArray[np.float64]], NDArray[np.float64]] = np.ones_like,
) -> Callable[[Array], Array]:
    """The polynomial with the least relative error from `function` between `low` and `high`."""
    nodes = _nodes(low, high)
    values = function(nodes)
    fitted = np.polynomial.polynomial.polyfit(nodes, values, degree, w=weight(nodes) / values)
    return partial(_evaluate, fitted.astype(np.float32))


def fit_root(exponent: float, least: float, tolerance: float) -> NDArray[np.float32] | None:
    """Coefficients with which `fitted_root` gives x ** exponent, for results from `least` to 1.

    The result is None if their error would exceed `tolerance`.
    """
    nodes = _nodes(least ** (1 / 8 / exponent), 1)
    values = nodes ** (8 * exponent)
    basis = nodes[:, None] ** _ROOT_POWERS
    fitted = np.linalg.lstsq(basis, values)[0].astype(np.float32)
    error = np.abs(basis @ fitted - values).max() + 2**-24 * np.abs(fitted).sum()
    return fitted if error <= tolerance else None


def fitted_root(coefficients: Array, x: Array) -> Array:
    """A power of x >= 0 as a polynomial in its eighth root, in a third of the time of `power`."""
    root = fourth_root(x)
    return root * _evaluate(coefficients, jnp.sqrt(root))


def fit_curve(light: NDArray[np.floating[Any]]) -> NDArray[np.float32] | None:
    """Coefficients with which `fitted_curve` gives this light of evenly spaced signals from 0 to 1.

    The result is None for a curve that they cannot follow, such as one with a knee.
    """
    signals = np.linspace(0, 1, len(light))[1:]
    wanted, darkest = light[1:].astype(np.float64), _CURVE_DARKEST * light[-1]
    places, roots = np.sqrt(signals) - 0.5, wanted**0.25
    some = np.unique(np.geomspace(1, len(signals), 1000).astype(int)) - 1
    weights = roots**3 / (wanted + darkest) * signals**0.25
    fitted = np.polynomial.polynomial.polyfit(places[some], roots[some], 11, w=weights[some])
    error = np.abs(np.polynomial.polynomial.polyval(places, fitted) ** 4 - wanted)
    is_close = light[0] == 0 and (error <= _CURVE_TOLERANCE * (wanted + darkest)).all()
    return fitted.astype(np.float32) if is_close else None


def fitted_curve(coefficients: Array, signal: Array) -> Array:
    """To 0.1 % down to a millionth of the peak, and PQ to 0.02 %. It is quicker than `look_up`.

    A signal that would round to 0 in 16 bits is black, whatever float32 has left of it.
    """
    light = _evaluate(coefficients, jnp.sqrt(signal) - 0.5) ** 4
    return jnp.where(signal > 2**-17, light, 0)


def fourth_root(x: Array) -> Array:
    return jnp.sqrt(jnp.sqrt(x))


def inverse_root(x: Array, degree: int) -> Array:
    """x ** (-1 / degree) to 0.3 %, for x > 0 and degree 2 or 3: a guess and a Newton step."""
    bits = bitcast_convert_type(x, jnp.int32)
    part = bits >> 1 if degree == 2 else (bits >> 14) * (2**14 // degree)
    guess = bitcast_convert_type(int(_LOG_BIAS * (1 + 1 / degree)) - part, jnp.float32)
    return guess * (1 + 1 / degree - (x * (1 / degree) * guess) * guess ** (degree - 1))


def rough_log2(x: Array) -> Array:
    """Of a positive x to 4e-4, from the float's exponent and mantissa. That of 0 is -127."""
    bits = bitcast_convert_type(x, jnp.int32)
    fraction = bitcast_convert_type(bits & 0x7FFFFF | 0x3F800000, jnp.float32) - 1
    return ((bits >> 23) - 127).astype(jnp.float32) + fraction * _log2_over_fraction(fraction)


def rough_power(base: Array, exponent: Array | float) -> Array:
    """To 0.04 %, for a positive base and an exponent from 0 to 1."""
    log = exponent * rough_log2(base)
    whole = jnp.floor(log)
    scale = bitcast_convert_type(rounded(whole + 127) << 23, jnp.float32)
    return scale * _exp2_of_fraction(log - whole)


def rough_softplus(x: Array) -> Array:
    """log2(1 + 2 ** x), to 2e-4."""
    near = jnp.minimum(jnp.abs(x), _SOFTPLUS_REACH)
    return jnp.maximum(x, 0) + ((_SOFTPLUS_REACH - near) * _softplus_factor(near)) ** 8


def sine(x: Array) -> Array:
    """To the precision of float32, for angles of a few turns. XLA's own is not vectorised."""
    half_turns = jnp.floor(x * (1 / np.pi) + 0.5)
    rest = x - np.pi * half_turns
    sign = 1 - 2 * (half_turns - 2 * jnp.floor(half_turns / 2))
    return sign * rest * _sine_over_angle(rest * rest)


def angle(x: Array, y: Array) -> Array:
    """Of the point (x, y), from 0 to 2 pi, and 0 at the origin. It is as precise as `sine`."""
    across, up = jnp.abs(x), jnp.abs(y)
    slope = jnp.minimum(across, up) / jnp.maximum(jnp.maximum(across, up), 1e-30)
    turned = slope * _arctangent_over_slope(slope * slope)
    turned = jnp.where(up > across, np.pi / 2 - turned, turned)
    turned = jnp.where(x < 0, np.pi - turned, turned)
    return jnp.where(y < 0, 2 * np.pi - turned, turned)


def rounded(x: Array) -> Array:
    """The nearest int32 to x from -0.5 to 2 ** 22, without a conversion's checks of range."""
    return bitcast_convert_type(x + 1.5 * _NO_FRACTION, jnp.int32) & (2**22 - 1)


def look_up(table: Array, places: Array) -> Array:
    """`table[places]` for places in range. A gather is not vectorised, so fuse nothing with it."""
    return table.at[places].get(mode="promise_in_bounds", wrap_negative_indices=False)


def _nodes(low: float, high: float) -> NDArray[np.float64]:
    return low + (high - low) * (1 + np.polynomial.chebyshev.chebpts1(200)) / 2


def _evaluate(coefficients: Iterable[Array | np.float32], x: Array) -> Array:
    """Evaluate a polynomial by Estrin's scheme, whose dependency chain is half of Horner's."""
    terms = [jnp.asarray(coefficient) for coefficient in coefficients]
    while len(terms) > 1:
        pairs = [terms[i] + terms[i + 1] * x for i in range(0, len(terms) - 1, 2)]
        terms, x = pairs + terms[2 * len(pairs) :], x * x
    return terms[0]


_log2_over_fraction = polynomial(lambda x: np.log2(1 + x) / x, 0, 1, 3)
_exp2_of_fraction = polynomial(np.exp2, 0, 1, 3)
_softplus_factor = polynomial(
    lambda x: np.log2(1 + 2**-x) ** (1 / 8) / (_SOFTPLUS_REACH - x),
    0,
    _SOFTPLUS_REACH,
    4,
    weight=lambda x: 2**-x,
)
# Both take the square of their argument.
_sine_over_angle = polynomial(lambda x: np.sinc(np.sqrt(x) / np.pi), 0, (np.pi / 2) ** 2, 4)
_arctangent_over_slope = polynomial(lambda x: np.arctan(np.sqrt(x)) / np.sqrt(x), 0, 1, 8)
