"""Serve one subscriber, from a task of its own: a stalled one then costs the others nothing."""

import asyncio
import time
from typing import Any

import pydantic_core

from lumastack_formats.errors import InputError
from lumastack_formats.protocol import wire
from lumastack_server.streams.broadcast import Subscriber
from lumastack_server.streams.channel import Channel
from lumastack_server.streams.hub import Hub
from lumastack_server.streams.peer import Peer

_LONGEST_STATS = 16 << 10


async def subscribe(peer: Peer, hub: Hub, name: str, compression: str | None = None) -> None:
    form = wire.checked_compression(compression)
    with hub.channel(name) as channel, channel.subscribed(form) as subscriber:
        async with asyncio.TaskGroup() as tasks:
            sending = tasks.create_task(_send(peer, channel, subscriber))
            while (data := await peer.receive()) is not None:
                if isinstance(data, str) and (stats := _stats(data)) is not None:
                    subscriber.stats, subscriber.stats_time = stats, time.monotonic()
            sending.cancel()


async def _send(peer: Peer, channel: Channel, subscriber: Subscriber) -> None:
    async for message in channel.messages(subscriber):
        await peer.send(message)


def _stats(text: str) -> dict[str, Any] | None:
    """Parse a `stats` message. Others are ignored, so that a mistake never blanks a display."""
    if len(text) > _LONGEST_STATS:
        return None
    try:
        # This parser refuses what /v1/streams could not write again: lone surrogates, deep nesting.
        pydantic_core.from_json(text)
        message = wire.decode_text(text)
    except (InputError, ValueError):
        return None
    return message.model_extra if isinstance(message, wire.Stats) else None
