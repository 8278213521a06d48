"""Check a scheduler's address, without importing Dask."""

from importlib.util import find_spec
from urllib.parse import urlsplit

from lumastack_formats.errors import InputError


def check_cluster(address: str) -> None:
    """Refuse an address that could never be reached, and an installation without Dask."""
    if find_spec("distributed") is None:
        raise InputError('a cluster needs Dask: run pip install ".[cluster]" in a clone')
    try:
        parts = urlsplit(address if "://" in address else f"tcp://{address}")
        usable = parts.scheme in ("tcp", "tls") and parts.hostname and parts.port
    except ValueError:
        usable = False
    if not usable:
        raise InputError(
            f"{address!r:.80} is no scheduler's address: give one like tcp://127.0.0.1:8786"
        )
