"""One budget of memory, from which streams, jobs, views and scans reserve what they will need."""

import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Self

import psutil

from lumastack_formats.errors import InputError
from lumastack_server.changes import Changes
from lumastack_server.limits import Busy
from lumastack_server.settings import Settings

PROCESS_BYTES = 300 << 20
"""What a solver's process takes before it is given any work."""

_USABLE_SHARE = 0.9
_STANDING_PROCESSES = 2  # the server and the worker for jobs
_IDLE_ADDRESS_SPACE = 1500 << 20  # of a process that has loaded JAX and started its threads
_LEAST_BUDGET = 1 << 30
_SETTING = "LUMASTACK_MAX_MEMORY_BYTES"


def check_memory(needed: int, what: str, settings: Settings) -> None:
    """Refuse, with an InputError, work that would not fit even on an idle server."""
    if needed > (total := _total(settings)):
        raise InputError(
            f"{what} needs about {_size(needed)} of memory, over the server's limit of "
            f"{_size(total)}: ask for fewer pixels, fields or colours, or raise {_SETTING}"
        )


def out_of_memory(error: BaseException) -> InputError | None:
    """The same refusal, if this is an allocation that failed although its work was admitted."""
    signs = "RESOURCE_EXHAUSTED", "out of memory", "Out of memory", "bad_alloc"
    if isinstance(error, MemoryError) or any(sign in str(error) for sign in signs):
        return InputError(
            "the server ran out of memory: ask for fewer pixels, fields or colours, "
            f"or lower {_SETTING} to what it has"
        )
    return None


class Budget:
    """For the event loop's thread only."""

    def __init__(self, settings: Settings) -> None:
        self.total = _total(settings)
        self.reserved = 0
        self.reclaim: Callable[[], bool] = lambda: False
        """Releases something that is kept only for speed, and says whether there was any."""
        self._settings = settings
        self._changes = Changes()

    def reserve(self, needed: int, what: str) -> "Reservation":
        """It raises Busy if others hold the memory, and InputError if there is never enough."""
        reservation = Reservation(self)
        reservation.resize(needed, what)
        return reservation

    async def wait_for(self, needed: int, what: str) -> "Reservation":
        """As `reserve`, but it waits until others have released enough."""
        while True:
            with suppress(Busy):
                return self.reserve(needed, what)
            await self._changes.upcoming().wait()

    def exchange(self, held: int, needed: int, what: str) -> None:
        if needed > held:
            check_memory(needed, what, self._settings)
            while needed - held > self.total - self.reserved:
                if not self.reclaim():
                    raise Busy(
                        f"{what} needs about {_size(needed)} of memory, and other work holds "
                        f"{_size(self.reserved - held)} of the server's {_size(self.total)}: "
                        f"try again, or raise {_SETTING}"
                    )
        self.reserved += needed - held
        self._changes.announce()


class Reservation:
    def __init__(self, budget: Budget) -> None:
        self.size = 0
        self._budget = budget

    def resize(self, needed: int, what: str = "the work") -> None:
        """Growing may raise as `Budget.reserve` does, and then changes nothing."""
        self._budget.exchange(self.size, needed, what)
        self.size = needed

    def release(self) -> None:
        self.resize(0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.release()


def _total(settings: Settings) -> int:
    return settings.max_memory_bytes or _available()


@cache
def _available() -> int:
    """What the machine, its control groups and this process's limits leave for work."""
    memory = min([psutil.virtual_memory().total, *_cgroup_limits()])
    room = [int(_USABLE_SHARE * memory) - _STANDING_PROCESSES * PROCESS_BYTES]
    if sys.platform != "win32":
        import resource

        for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                room.append(limit - _IDLE_ADDRESS_SPACE)
    return max(min(room), _LEAST_BUDGET)


def _cgroup_limits(root: Path = Path("/")) -> Iterator[int]:
    """Of this process's Linux control group and those above it, in either version."""
    try:
        groups = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for _, controllers, path in (group.split(":", 2) for group in groups):
        if controllers and "memory" not in controllers.split(","):
            continue
        name = "memory.limit_in_bytes" if controllers else "memory.max"
        own = Path(path.lstrip("/"))
        for folder in (own, *own.parents):
            with suppress(OSError, ValueError):  # "max" stands for no limit.
                yield int((root / "sys/fs/cgroup" / controllers / folder / name).read_text())


def _size(count: int) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:,.0f} MB"
