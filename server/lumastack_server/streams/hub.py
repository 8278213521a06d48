"""The streams by name. One exists only while something is connected to it."""

import asyncio
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from lumastack_formats.protocol.documents import StreamStatus
from lumastack_formats.protocol.wire import check_stream_name
from lumastack_server.limits import Busy, CompiledShapes
from lumastack_server.processes.pool import Pool
from lumastack_server.settings import Settings
from lumastack_server.streams.channel import Channel
from lumastack_server.streams.statistics import Statistics


class Hub:
    def __init__(self, settings: Settings, pool: Pool | None = None) -> None:
        """Without a `pool` of processes, streams are solved on threads."""
        self.settings = settings
        self.pool = pool or Pool(settings)
        self.shapes = CompiledShapes(settings.max_compiled_shapes)
        """For a program that solves in this process. The pool bounds the streams' own."""
        self.totals = Statistics()
        """The counters alone: `statistics` adds who is connected."""
        self._channels: dict[str, Channel] = {}
        self._users: Counter[str] = Counter()
        self._publishers: Counter[str] = Counter()
        self._subscribers = 0
        self._solving: set[asyncio.Task[None]] = set()
        self._stopped = False

    @contextmanager
    def admitting_publisher(self, name: str) -> Iterator[None]:
        """Entering may raise Busy, but never for a publisher whose old connection lingers."""
        if name not in self._publishers and len(self._publishers) >= self.settings.max_streams:
            raise Busy(
                f"the server has its limit of {self.settings.max_streams} streams: "
                "stop one, or raise LUMASTACK_MAX_STREAMS"
            )
        self._publishers[name] += 1
        try:
            yield
        finally:
            self._publishers -= Counter([name])

    @contextmanager
    def admitting_subscriber(self) -> Iterator[None]:
        """Entering may raise Busy."""
        if self._subscribers >= self.settings.max_subscribers:
            raise Busy(
                f"the server has its limit of {self.settings.max_subscribers} subscribers: "
                "stop one, or raise LUMASTACK_MAX_SUBSCRIBERS"
            )
        self._subscribers += 1
        try:
            yield
        finally:
            self._subscribers -= 1

    @contextmanager
    def channel(self, name: str) -> Iterator[Channel]:
        check_stream_name(name)
        self._users[name] += 1
        try:
            yield self._channels.setdefault(name, Channel(name, self.pool))
        finally:
            self._users[name] -= 1
            if not self._users[name]:
                del self._users[name], self._channels[name]

    def find(self, name: str) -> Channel | None:
        return self._channels.get(name)

    def adopt(self, solving: asyncio.Task[None]) -> None:
        """Cancel this task when the server stops: it may be waiting on a long compilation."""
        self._solving.add(solving)
        solving.add_done_callback(self._solving.remove)
        if self._stopped:
            solving.cancel()

    def stop(self) -> None:
        self._stopped = True
        for solving in self._solving:
            solving.cancel()

    def statuses(self) -> list[StreamStatus]:
        return [self._channels[name].status() for name in sorted(self._channels)]

    def statistics(self) -> Statistics:
        statuses = self.statuses()
        return replace(
            self.totals,
            streams=sum(status.live for status in statuses),
            subscribers=sum(len(status.subscribers) for status in statuses),
            frames=dict(self.totals.frames),
        )
