"""Track which board is on which port, as boards connect and disconnect."""

from collections import Counter
from collections.abc import Sequence

from lumastack_agent.leds.connection import Connection
from lumastack_agent.leds.link import Link
from lumastack_agent.leds.ports import OpenPort, ReservedError, explain, matching_ports
from lumastack_agent.leds.settings import ControllerSettings
from lumastack_agent.timing.clock import Clock
from lumastack_formats.errors import InputError

REOPEN_S = 0.5
_HELLO_S = 3.0
"""Allowed for a hello at the start, after the board's `boot_s`."""


class Roster:
    """The controllers' ports are one pool, in which each board is found by its hello."""

    def __init__(
        self,
        controllers: Sequence[ControllerSettings],
        open_port: OpenPort,
        clock: Clock,
        counts: Counter[str],
    ) -> None:
        self._controllers = controllers
        self._open_port = open_port
        self._clock = clock
        self._counts = counts
        self.connections: dict[str, Connection] = {}
        self._refusals: list[str] = []
        self._reopen_at = clock.now()

    def gather(self) -> None:
        """Wait for every board, or say which is missing."""
        deadline = self._clock.now() + max(c.boot_s for c in self._controllers) + _HELLO_S
        while missing := [
            c for c, found in zip(self._controllers, self.poll(), strict=True) if not found
        ]:
            all_answered = all(each.hello for each in self.connections.values())
            if all_answered or self._clock.now() > deadline:
                raise InputError(self._why_missing(missing[0]))
            self._clock.sleep(0.005)

    def poll(self) -> list[Connection | None]:
        """Read the replies; give each controller's connection, if its board is answering."""
        for name, connection in list(self.connections.items()):
            connection.poll()
            if connection.link.fault:
                del self.connections[name]
        if self._clock.now() >= self._reopen_at and not all(map(self._find, self._controllers)):
            self._open_new_ports()
        return [self._find(settings) for settings in self._controllers]

    def _find(self, settings: ControllerSettings) -> Connection | None:
        for connection in self.connections.values():
            if connection.hello and settings.board in (None, connection.hello.board):
                return connection
        return None

    def _open_new_ports(self) -> None:
        self._refusals = []
        for settings in self._controllers:
            for name in matching_ports(settings.port):
                if name not in self.connections:
                    try:
                        link = Link(name, self._open_port(name, settings.baud))
                    except ReservedError:
                        continue
                    except OSError as error:
                        self._refusals.append(explain(name, error))
                    else:
                        self.connections[name] = Connection(link, self._clock, self._counts)
        self._reopen_at = self._clock.now() + REOPEN_S

    def _why_missing(self, settings: ControllerSettings) -> str:
        if self._refusals:
            return self._refusals[0]
        heard = [
            f"{name} is board {each.hello.board}" if each.hello else f"{name} is silent"
            for name, each in self.connections.items()
        ]
        return (
            f"no hello from {settings.label} ({', '.join(heard) or 'no port matches'}): check its "
            "cable and firmware, and `port`, `baud`, `board` and `protocol` in the rig file"
        )
