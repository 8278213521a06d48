"""A named stream: the slot for its one publisher, and its subscribers."""

import asyncio
from collections.abc import AsyncIterator, Iterator
from contextlib import contextmanager

from lumastack_formats.layers import Recipe
from lumastack_formats.protocol import wire
from lumastack_formats.protocol.documents import StreamStatus, SubscriberStatus
from lumastack_server.changes import Changes
from lumastack_server.streams.broadcast import Broadcast, Subscriber
from lumastack_server.streams.preview import Preview
from lumastack_server.streams.seat import Seat
from lumastack_server.streams.statistics import Meter


class Channel:
    """It outlives one publisher if subscribers stay."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.seat = Seat(name)
        """Held while a publisher is connected."""
        self.turn = asyncio.Lock()
        """Held while a publisher's frames are solved, which may be a little longer."""
        self._changes = Changes()
        self._broadcast: Broadcast | None = None
        self._subscribers: list[Subscriber] = []
        self._preview = Preview()

    @contextmanager
    def broadcasting(self, recipe: Recipe, meter: Meter) -> Iterator[Broadcast]:
        broadcast = self._broadcast = Broadcast(recipe, meter, self._changes)
        self._changes.announce()
        try:
            yield broadcast
        finally:
            broadcast.end()

    @contextmanager
    def subscribed(self, compression: wire.Compression | None) -> Iterator[Subscriber]:
        self._subscribers.append(subscriber := Subscriber(compression))
        try:
            yield subscriber
        finally:
            self._subscribers.remove(subscriber)

    async def messages(self, subscriber: Subscriber) -> AsyncIterator[wire.Message | bytes]:
        """The present publisher's messages, and then those of each later one."""
        over = self._broadcast if self._broadcast and self._broadcast.ended else None
        while True:
            if self._broadcast is None or self._broadcast is over:
                await self._changes.upcoming().wait()
                continue
            over = self._broadcast
            async for message in over.messages(subscriber):
                yield message

    async def preview(self) -> bytes | None:
        """A JPEG of the latest frame, if there is one."""
        if (broadcast := self._broadcast) is None or broadcast.latest is None:
            return None
        return await self._preview.of(broadcast.latest.layers, broadcast.previous)

    def status(self) -> StreamStatus:
        subscribers = [SubscriberStatus(**vars(subscriber)) for subscriber in self._subscribers]
        if (broadcast := self._broadcast) is None:
            return StreamStatus(name=self.name, subscribers=subscribers)
        meter = broadcast.meter
        return StreamStatus(
            name=self.name,
            live=not broadcast.ended,
            display=broadcast.recipe.display.name,
            method=broadcast.recipe.method,
            options=broadcast.recipe.options,
            received=meter.frames["received"],
            solved=meter.frames["solved"],
            dropped=meter.frames["dropped"],
            refused=meter.frames["refused"],
            frame_rate=meter.frame_rate,
            solve_ms=meter.solve_ms,
            subscribers=subscribers,
        )
