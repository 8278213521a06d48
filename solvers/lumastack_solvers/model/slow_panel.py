"""What a panel shows while its liquid crystal is still on the way to a new field.

A row starts to change when it is addressed, and moves linearly for the response time. Changes add
up, so its transmittance is the mean of what was asked for during the last response time. While a
field's LEDs are lit, each row therefore shows a mix of that field and the ones around it.

With no addressing time, LEDs that stay lit and a response of r fields, up to 1, the mix is

    new + (old - new) * r / 2
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from lumastack_solvers.xla.planes import dot


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class SlowPanel:
    """A quadrature over the time that a field's LEDs are lit. `rows` is 1 if all are alike."""

    weights: Array
    """(instants, rows), which sum to 1 in each row."""
    shares: Array
    """(instants, offsets, rows) share of field f + first + offset in the state during field f."""
    first: int = field(metadata={"static": True})

    @classmethod
    def of(
        cls, starts: NDArray[np.float64], response: float, lit: tuple[float, float], layers: int
    ) -> "SlowPanel":
        """Times are in fields after a flip: when each row `starts` to change, and when it is `lit`.

        Between the instants at which a change starts or ends, each layer is linear in time. Their
        product is a polynomial, which Gauss-Legendre quadrature integrates exactly.
        """
        on, off = lit[0] - starts, lit[1] - starts
        corners = [on + (edge - on) % 1 for edge in (0, response)]
        bounds = np.sort([on, *np.minimum(corners, off), off], axis=0)
        half = np.diff(bounds, axis=0)[:, None] / 2
        nodes, gauss = np.polynomial.legendre.leggauss(layers // 2 + 1)
        times = (bounds[:-1, None] + half * (nodes[:, None] + 1)).reshape(-1, len(starts))
        weights = (half * gauss[:, None]).reshape(times.shape) / (lit[1] - lit[0])
        times, weights = (part[weights.max(axis=1) > 1e-9] for part in (times, weights))

        first, last = int(np.floor(on.min() - response + 1e-9)), int(np.ceil(off.max() - 1e-9)) - 1
        since = times[:, None] - np.arange(first, last + 2)[:, None]
        arrived = np.clip(since / max(response, 1e-9), 0, 1)
        arrived[:, 0], arrived[:, -1] = 1, 0
        shares = -np.diff(arrived, axis=1)
        if layers == 1:  # The light is linear in one layer, so its mean state is enough.
            shares = (weights[:, None] * shares).sum(axis=0, keepdims=True)
            weights = np.ones((1, len(starts)))
        return cls(jnp.asarray(weights, jnp.float32), jnp.asarray(shares, jnp.float32), first)

    def at(self, ys: Array) -> "SlowPanel":
        """For some rows of one layer, whose mean state is all that counts."""
        shares = (self.weights[:, None] * self.shares).sum(axis=0, keepdims=True)
        rows = jnp.minimum(ys, shares.shape[-1] - 1)
        return SlowPanel(jnp.ones((1, len(ys))), shares[..., rows], self.first)

    def mean(
        self, through: Callable[[Array], Array], asked: Array, before: Array | None = None
    ) -> Array:
        """The mean of `through(state)` while each field is lit.

        `asked` is this frame's (fields, ..., height, width) transmittance, which then repeats.
        The frame `before` it has been shown for a long time, and by default is the same.
        """
        before = asked if before is None else before
        around = [
            jnp.stack(
                [asked[g % len(asked)] if g >= 0 else before[g % len(before)] for g in fields]
            )
            for offset in range(self.shares.shape[1])
            for fields in [range(self.first + offset, self.first + offset + len(asked))]
        ]
        parts = [through(dot(shares[..., None], around)) for shares in self.shares]
        if len(parts) == 1:
            return parts[0]
        weights = jnp.repeat(self.weights, parts[0].shape[-2] // self.weights.shape[1], axis=1)
        return dot(weights[..., None], parts)
