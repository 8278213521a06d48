"""The device that JAX solves on, and its memory."""

import ctypes
import os
import platform
from functools import cache

import jax

_M_TRIM_THRESHOLD, _M_TOP_PAD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -2, -3, -8
_MEGABYTE = 1 << 20


def describe_device() -> str:
    """Such as "cpu" or "gpu (NVIDIA RTX A4000)"."""
    device = jax.devices()[0]
    kind = str(device.device_kind)
    return kind if kind == device.platform else f"{device.platform} ({kind})"


@cache
def keep_freed_memory(*, one_heap: bool = False) -> None:
    """Ask glibc to hold on to a few frames' worth of freed memory, unless the user has tuned it.

    It would hand each frame's buffers back to the system, and fault them in again for the next.
    """
    is_tuned = any(name.startswith(("MALLOC_", "GLIBC_TUNABLES")) for name in os.environ)
    if platform.libc_ver()[0] == "glibc" and not is_tuned:
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 32 * _MEGABYTE)
        mallopt(_M_TRIM_THRESHOLD, 128 * _MEGABYTE)
        mallopt(_M_TOP_PAD, 16 * _MEGABYTE)
        if one_heap:
            mallopt(_M_ARENA_MAX, 1)
