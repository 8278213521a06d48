"""The forward model for users: the arrays of the layers file in, and pictures out."""

from collections.abc import Hashable
from functools import partial
from numbers import Integral
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from lumastack_formats.display import Display
from lumastack_formats.errors import InputError, expect
from lumastack_formats.layers import Codes, code_dtype
from lumastack_solvers.colour.local_metric import local_metric, stored_metric
from lumastack_solvers.model.arrays import as_codes, as_light
from lumastack_solvers.model.inverse import PanelProblem
from lumastack_solvers.model.optics import Optics
from lumastack_solvers.xla.planes import stored


@jax.tree_util.register_pytree_node_class
class Model:
    """A display's physics. It is a pytree, and works under `jax.jit`, `jax.grad` and `jax.vmap`.

    `panel` is (fields, layers, height, width, channels) and `backlight` is (fields, leds, colours),
    as in the layers file. Integers are codes. Floats are code / top code, clipped to between 0 and
    1 and not rounded. Light is linear sRGB, in which 1 is one field with everything fully on.
    """

    def __init__(self, display: Display) -> None:
        expect(display, Display, "display", "a Display")
        self.display = display
        # The first use may be under `jit`, and its numbers are kept for later ones.
        with jax.ensure_compile_time_eval():
            self.optics = Optics.of(display)

    def panel_shape(self, fields: int = 1) -> tuple[int, int, int, int, int]:
        """The shape of `panel` for a frame of so many fields."""
        panel = self.display.panel
        return fields, panel.layers, panel.height, panel.width, panel.channels

    def backlight_shape(self, fields: int = 1) -> tuple[int, int, int]:
        """The shape of `backlight` for a frame of so many fields."""
        return fields, self.display.backlight.count, self.display.backlight.colours

    def seen(
        self, panel: ArrayLike, backlight: ArrayLike, previous: ArrayLike | None = None
    ) -> Array:
        """(height, width, 3) light that a viewer sees: the sum of the `fields`."""
        return self.fields(panel, backlight, previous).sum(axis=0)

    def fields(
        self, panel: ArrayLike, backlight: ArrayLike, previous: ArrayLike | None = None
    ) -> Array:
        """(fields, height, width, 3) light of each field.

        A slow panel comes from the `previous` frame's panel, or else from a repeat of this one.
        """
        before = None if previous is None else self._panel_codes(previous, "previous")
        light: Array = _fields(self.optics, *self._codes(panel, backlight), before)
        return light

    def best_panel(self, target: ArrayLike, backlight: ArrayLike, sweeps: int = 20) -> Array:
        """The panel, as floats, of least perceptual error for these LEDs. It has a gradient.

        The error is CIEDE2000's quadratic form at the (height, width, 3) `target`. The answer is
        exact for one panel with up to four unknowns a pixel (fields times channels). Stacks,
        checkerboards and more unknowns are solved by so many `sweeps` of coordinate descent.
        """
        if not isinstance(sweeps, Integral) or sweeps < 1:
            raise InputError(f"`sweeps` must be a whole number from 1 up, not {sweeps!r:.40}")
        wanted = as_light(target, "target", (*self.display.picture_shape, 3))
        panel: Array = _best_panel(self.optics, wanted, self._led_codes(backlight), int(sweeps))
        return panel

    def codes(self, panel: ArrayLike, backlight: ArrayLike) -> tuple[Codes, Codes]:
        """The nearest integer codes of `panel` and `backlight`, as NumPy arrays."""
        given = self._codes(panel, backlight)
        if any(isinstance(part, jax.core.Tracer) for part in given):
            raise InputError("rounding has no gradient: round outside jit, grad and vmap")
        bits = self.display.panel.bits, self.display.backlight.bits
        panel_codes, led_codes = (
            np.rint(np.asarray(part)).astype(code_dtype(depth))
            for part, depth in zip(given, bits, strict=True)
        )
        return panel_codes, led_codes

    def __repr__(self) -> str:
        return f"<Model of {self.display.name}>"

    def __init_subclass__(cls) -> None:
        jax.tree_util.register_pytree_node_class(cls)

    def tree_flatten(self) -> tuple[tuple[Optics], Hashable]:
        """For JAX: the optics hold the arrays, and every other attribute is static."""
        return (self.optics,), tuple(item for item in vars(self).items() if item[0] != "optics")

    @classmethod
    def tree_unflatten(cls, static: Any, children: tuple[Optics]) -> Self:
        """For JAX: the inverse of `tree_flatten`."""
        model = object.__new__(cls)
        vars(model).update(static, optics=children[0])
        return model

    def _codes(self, panel: ArrayLike, backlight: ArrayLike) -> tuple[Array, Array]:
        panel_codes, led_codes = self._panel_codes(panel, "panel"), self._led_codes(backlight)
        if len(panel_codes) != len(led_codes):
            raise InputError(
                f"`panel` has {len(panel_codes)} fields and `backlight` has {len(led_codes)}"
            )
        return panel_codes, led_codes

    def _panel_codes(self, panel: ArrayLike, name: str) -> Array:
        shape = "fields", *self.panel_shape()[1:]
        return as_codes(panel, name, shape, self.display.panel.max_code)

    def _led_codes(self, backlight: ArrayLike) -> Array:
        shape = "fields", *self.backlight_shape()[1:]
        return as_codes(backlight, "backlight", shape, self.display.backlight.max_code)


@jax.jit
def _fields(optics: Optics, panel: Array, backlight: Array, previous: Array | None) -> Array:
    return jnp.moveaxis(optics.fields(panel, backlight, previous), 1, -1)


@partial(jax.jit, static_argnames="sweeps")
def _best_panel(optics: Optics, target: Array, backlight: Array, sweeps: int) -> Array:
    metric = stored_metric(local_metric(jax.lax.stop_gradient(target)))
    problem = PanelProblem(
        optics, target, metric, optics.diffuse_apart(optics.led_drive(backlight))
    )
    best = problem.improved(problem.start(), problem.sweeps(sweeps))
    signals = [stored(optics.panel_curve.signal(plane)) for plane in best]
    return jnp.moveaxis(problem.stacked(signals), 2, -1)
