"""A publisher's text messages, and the first of them, which says what to solve."""

import asyncio

from lumastack_formats.display.loading import parse_display
from lumastack_formats.errors import InputError
from lumastack_formats.layers import Recipe
from lumastack_formats.protocol import wire
from lumastack_server.limits import TooLarge, check_display, check_recipe
from lumastack_server.settings import Settings
from lumastack_server.streams.peer import Peer
from lumastack_solvers.methods.registry import make_recipe

# A connection counts against the limit on streams, so it may not stay silent for ever.
_PATIENCE_SECONDS = 30
_BEGINNING = 'a publisher begins with {"type": "open", "display": ...}'


async def await_opening(peer: Peer, settings: Settings) -> tuple[wire.Open, Recipe] | None:
    """None if the peer leaves first."""
    message = None
    try:
        async with asyncio.timeout(_PATIENCE_SECONDS):
            while message is None:
                if (data := await peer.receive()) is None:
                    return None
                if not isinstance(data, str):
                    raise InputError(_BEGINNING)
                message = await read_text(data, settings)
    except TimeoutError:
        raise InputError(f"{_BEGINNING}, within {_PATIENCE_SECONDS} seconds") from None
    if not isinstance(message, wire.Open):
        raise InputError(_BEGINNING)
    return message, await asyncio.to_thread(_recipe, message, settings)


async def read_text(text: str, settings: Settings) -> wire.Message | None:
    if len(text) > (most := settings.max_profile_bytes):
        raise TooLarge(
            f"a text message is over the server's limit of {most:,} bytes: "
            "send a smaller profile, or raise LUMASTACK_MAX_PROFILE_BYTES"
        )
    return await asyncio.to_thread(wire.decode_text, text)


def _recipe(message: wire.Open, settings: Settings) -> Recipe:
    check_display(display := parse_display(message.display), settings)
    recipe = make_recipe(display, message.method, message.options, video=True)
    check_recipe(recipe, settings)
    return recipe
