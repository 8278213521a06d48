"""Which scores of ColorVideoVDP are wanted, and the conditions in which they are taken."""

import logging
import os
import warnings
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING

from jax import Array

from lumastack_formats.errors import InputError, expect
from lumastack_formats.layers import Recipe

if TYPE_CHECKING:
    from lumastack_solvers.metrics.vdp import Clip, Observer

USUAL_WHITE_NITS = 200.0
"""The luminance of white where none is stated."""
_LEAST_SIDE_PX = 4


def missing_extra() -> str | None:
    """Why JOD cannot be computed here and what to do about it, or None if it can."""
    # PyTorch's idle threads would spin, which on a busy machine makes it several times slower.
    os.environ.setdefault("OMP_WAIT_POLICY", "PASSIVE")
    # The import would log that there is no GPU, and warn of escapes in the package's strings.
    logging.getLogger("torch.utils.cpp_extension").addFilter(_is_error)
    try:
        with warnings.catch_warnings(action="ignore"):
            import_module("lumastack_solvers.metrics.vdp")
    # A torchvision that was built for another PyTorch raises the last two.
    except (ImportError, OSError, RuntimeError) as error:
        cause = str(error).partition("\n")[0]
        return (
            f"JOD needs the extra vdp ({cause:.100}): in Lumastack's folder, run "
            '`make setup-vdp` or `pip install ".[vdp]"`'
        )
    return None


def _is_error(record: logging.LogRecord) -> bool:
    return record.levelno >= logging.ERROR


def white_nits(recipe: Recipe) -> float:
    """The luminance of the picture's white."""
    return (recipe.display.white_nits or USUAL_WHITE_NITS) * recipe.brightness


@dataclass(frozen=True)
class JodRequest:
    pixels_per_degree: float
    summed: bool = True
    """Whether `jod` is wanted, which is of the fields' sum."""
    in_turn: bool = False
    """Whether `jod_in_turn` is wanted."""

    @classmethod
    def of(cls, pixels_per_degree: float, jod: bool, jod_in_turn: bool) -> "JodRequest | None":
        """None if neither is wanted. Otherwise it raises unless the extra is installed."""
        expect(jod, bool, "jod", "True or False")
        expect(jod_in_turn, bool, "jod_in_turn", "True or False")
        if not (jod or jod_in_turn):
            return None
        if problem := missing_extra():
            raise InputError(problem)
        return cls(float(pixels_per_degree), jod, jod_in_turn)

    def figures(
        self, wanted: Array, fields: Array, nits: float, field_rate_hz: float | None = None
    ) -> dict[str, float]:
        """Of a still: (3, height, width) and (fields, 3, height, width) light, with white at 1."""
        figures = {}
        if self.summed:
            figures["jod"] = self._observer(wanted, nits).still(wanted, fields.sum(axis=0))
        if self.in_turn and field_rate_hz and len(fields) > 1:
            observer = self._observer(wanted, nits)
            figures["jod_in_turn"] = observer.in_turn(wanted, list(fields), field_rate_hz)
        return figures

    def clip(self, wanted: Array, nits: float, untimed_rate_hz: float) -> "Clip":
        """An empty clip, for frames of the shape of `wanted`."""
        from lumastack_solvers.metrics.vdp import Clip

        return Clip(self._observer(wanted, nits), untimed_rate_hz)

    def _observer(self, wanted: Array, nits: float) -> "Observer":
        from lumastack_solvers.metrics.vdp import Observer

        _, height, width = wanted.shape
        if min(height, width) < _LEAST_SIDE_PX:
            raise InputError(
                f"JOD needs at least {_LEAST_SIDE_PX} pixels each way, not {width} x {height}"
            )
        return Observer((height, width), nits, self.pixels_per_degree)
