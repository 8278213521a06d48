"""What runs inside a Dask worker, which loads this module before it takes any task."""

import io
import pickle
from functools import cache

from lumastack_server.cluster.parcel import Parcel
from lumastack_server.jobs.solving import Solver
from lumastack_server.settings import load_settings


def dask_setup(_: object) -> None:
    """Dask calls this by its name, so a worker is warm by the time the scheduler hears of it."""
    _solver()


def solve_chunk(pickled: bytes) -> bytes:
    """Solve a pickled Parcel into a chunk file. It has no side effects, so Dask may retry it."""
    parcel: Parcel = pickle.loads(pickled)
    output = io.BytesIO()
    _solver().solve(parcel.open(), output)
    return output.getvalue()


@cache
def _solver() -> Solver:
    settings = load_settings()
    return Solver(settings.cache_dir, settings.max_compiled_shapes)
