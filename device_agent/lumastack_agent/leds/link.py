"""An open port, with a buffer for the bytes that it could not yet accept."""

from collections.abc import Callable, Iterable

from lumastack_agent.leds.ports import Port
from lumastack_agent.timing.clock import Clock

_POLL_S = 0.0002


class Link:
    """Raises nothing: a port that fails is closed, and `fault` says why."""

    def __init__(self, name: str, port: Port) -> None:
        self.name = name
        self.fault: str | None = None
        self._port = port
        self._unsent = b""

    def send(self, data: bytes) -> None:
        self._unsent += data
        self.handed_over()

    def handed_over(self) -> bool:
        """Write as much as the port accepts, and return whether the buffer is now empty."""
        if self._unsent and not self.fault:
            try:
                self._unsent = self._unsent[self._port.write(self._unsent) :]
            except OSError as error:
                self._fail(error)
        return not self._unsent or self.fault is not None

    def drained(self) -> bool:
        """Whether nothing is left to wait for on this host."""
        try:
            return self.handed_over() and (self.fault is not None or not self._port.waiting())
        except OSError as error:
            self._fail(error)
            return True

    def receive(self) -> bytes:
        try:
            return b"" if self.fault else self._port.read()
        except OSError as error:
            self._fail(error)
            return b""

    def discard(self) -> None:
        self._unsent = b""
        if not self.fault:
            self._port.discard()

    def close(self, reason: str = "closed") -> None:
        if not self.fault:
            self.fault = reason
            self._port.close()

    def _fail(self, error: OSError) -> None:
        self.close(error.strerror or "the port is gone")


def wait_for(conditions: Iterable[Callable[[], bool]], clock: Clock, seconds: float) -> None:
    """Poll the conditions until each has held, for at most `seconds` in all."""
    deadline, left = clock.now() + seconds, list(conditions)
    while (left := [holds for holds in left if not holds()]) and clock.now() < deadline:
        clock.sleep(_POLL_S)
