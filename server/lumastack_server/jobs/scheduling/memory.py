"""The memory that a job takes on the server's own machine."""

import math
from typing import NamedTuple

from lumastack_formats.layers import Recipe
from lumastack_server.estimates import job_bytes, view_bytes
from lumastack_server.settings import Settings

_PIXEL_BYTES = 12  # three float32


class Memory(NamedTuple):
    running: int
    paused: int
    """Between two turns, for the decoder and the next chunk's lead-in."""


def job_memory(recipe: Recipe, reading_bytes: int, settings: Settings) -> Memory:
    # With a cluster, this machine only decodes, joins and previews.
    running = reading_bytes + (view_bytes(recipe) if settings.cluster else job_bytes(recipe))
    frames = 1 + (recipe.options.get("lead_in_frames") or 0)
    lead_in = frames * math.prod(recipe.display.picture_shape) * _PIXEL_BYTES
    return Memory(running, min(reading_bytes + lead_in, running))
