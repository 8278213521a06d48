"""Make up for a panel that still shows some of its neighbouring fields during a flash.

With s_o a row's share of field f + o during field f, and a frame that repeats,

    seen = sum_f B_f sum_o s_o t_(f + o) = sum_g t_g sum_o s_o B_(g - o)

So each transmittance t_g only meets another light, and is solved as on a panel without lag.
In video the frame before is a different one, and `overdriven` corrects for that.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from lumastack_solvers.model.slow_panel import SlowPanel
from lumastack_solvers.xla.planes import Planes, dot, stack


class Response(NamedTuple):
    shares: dict[int, Array]
    """s_o for each offset o, with a last axis of 1 in place of the width."""

    @classmethod
    def of(cls, panel: SlowPanel, rows: Callable[[Array], Array]) -> "Response":
        """For one layer. `rows` picks and arranges the rows of a (height, 1) array."""
        return cls({panel.first + n: rows(s[:, None]) for n, s in enumerate(panel.shares[0])})

    def effective(self, backlight: Sequence[Planes]) -> list[list[Array]]:
        """The light that each field's transmittance lets out over a whole frame."""
        fields, shares = len(backlight), self._cyclic(len(backlight))
        return [
            [
                dot([*shares.values()], [backlight[(g - o) % fields][c] for o in shares])
                for c in range(3)
            ]
            for g in range(fields)
        ]

    def mixed(self, fields: Array, direction: int = 1) -> Array:
        """`effective` of one (fields, ...) array, or with a `direction` of -1 its adjoint."""
        shares = self._cyclic(len(fields))
        return dot([*shares.values()], [_rolled(fields, direction * o) for o in shares])

    def overdriven(self, opening: Planes, surplus: Array, low: Array) -> list[Array]:
        """Transmittances that show `opening` although the frame before ended `surplus` above it.

        Each field goes against the surplus of the one before, by least squares over all the flashes
        that it meets. That gain is at most a half, so the corrections die out on any panel, where
        the exact inverse would ring or diverge.
        """
        shares = [*self.shares.values()]
        gain = self.shares.get(-1, 0) * self.shares.get(0, 0) / (dot(shares, shares) + 1e-12)
        driven = []
        for field in opening:
            driven.append(jnp.clip(field - gain * surplus, low, 1))
            surplus = driven[-1] - field
        return driven

    def _cyclic(self, fields: int) -> dict[int, Array]:
        """The shares, added up where they are of the same field in different frames."""
        places = sorted({offset % fields for offset in self.shares})
        groups = {p: [s for o, s in self.shares.items() if o % fields == p] for p in places}
        return {place: sum(group[1:], group[0]) for place, group in groups.items()}


def _rolled(fields: Array, shift: int) -> Array:
    """`jnp.roll` by selection, which stays inside one vectorised loop."""
    count = len(fields)
    return stack([fields[(g - shift) % count] for g in range(count)]) if shift else fields
