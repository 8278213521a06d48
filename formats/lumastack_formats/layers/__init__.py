"""What drives a display: layers of codes, their file, and scan schedules."""

from lumastack_formats.layers.codes import (
    FORMAT,
    STAGGERED,
    UNDERSTOOD,
    Codes,
    Layers,
    Recipe,
    check_playable,
    code_dtype,
    required_by,
)

__all__ = [
    "FORMAT",
    "STAGGERED",
    "UNDERSTOOD",
    "Codes",
    "Layers",
    "Recipe",
    "check_playable",
    "code_dtype",
    "required_by",
]
