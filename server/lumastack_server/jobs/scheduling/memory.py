"""The memory that a job takes on the server's own machine."""

from typing import NamedTuple

from lumastack_formats.layers import Recipe
from lumastack_server.estimates import job_bytes, view_bytes
from lumastack_server.settings import Settings


class Memory(NamedTuple):
    running: int
    paused: int
    """Between two turns, for the decoder and the next chunk's lead-in."""


def job_memory(recipe: Recipe, reading_bytes: int, settings: Settings) -> Memory:
    # With a cluster, this machine only decodes, joins and previews.
    running = reading_bytes + (view_bytes(recipe) if settings.cluster else job_bytes(recipe))
    return Memory(running, reading_bytes)
