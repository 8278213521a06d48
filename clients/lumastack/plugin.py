"""What a method in another package is built from. Importing it imports JAX."""

from lumastack_solvers.colour.srgb import target_light
from lumastack_solvers.methods.method import Drive, Method, Options
from lumastack_solvers.methods.requirements import Requirement, one_of
from lumastack_solvers.model.optics import Optics
from lumastack_solvers.xla.kernel import kernel

__all__ = [
    "Drive",
    "Method",
    "Optics",
    "Options",
    "Requirement",
    "kernel",
    "one_of",
    "target_light",
]
