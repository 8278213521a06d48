"""Figures of merit, differentiable losses, and pictures of a result."""

from lumastack_solvers.metrics.averages import average
from lumastack_solvers.metrics.scores import VISIBLE_DELTA_E, error_map, measure, measure_light

__all__ = ["VISIBLE_DELTA_E", "average", "error_map", "measure", "measure_light"]
