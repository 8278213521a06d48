"""The messages between the agent and a board of ours, without I/O.

A packet's first byte is its kind. A receiver passes over kinds that it does not know, and over
bytes after the ones that it knows, so that messages can be added and lengthened.
"""

import struct
from dataclasses import dataclass

from lumastack_agent.leds.framing import MAX_CONTENT_BYTES, Deframer, frame
from lumastack_agent.leds.packing import pack, packed_size, unpack
from lumastack_formats.errors import InputError
from lumastack_formats.layers import Codes

VERSION = 1
FIELD_NUMBERS = 1 << 16
"""Fields are numbered modulo this."""
UNTIL_NEXT = 0xFFFF_FFFF
"""As a latch's `on_us`: stay lit until the next latch."""
SILENCE_S = 0.5
"""A board goes dark when it has had no sound latch for this long."""
PLAIN, HUB75 = 0, 1
"""The packings that a hello can ask for."""

_LOAD = 1
_LOAD_HEAD = struct.Struct("<BHBBI")  # kind, field, bits, colours, leds


@dataclass(frozen=True, eq=False)
class Load:
    """Hold these codes without showing them."""

    field: int
    bits: int
    codes: Codes
    """(leds, colours)."""


@dataclass(frozen=True)
class Latch:
    """Go dark; then, if the held codes are those of `field`, show them after the delay."""

    field: int
    delay_us: int = 0
    on_us: int = UNTIL_NEXT


@dataclass(frozen=True)
class Blank:
    """Go dark and forget the held codes."""


@dataclass(frozen=True)
class Query:
    """Ask for a hello."""


@dataclass(frozen=True)
class Hello:
    """Which board this is, and the only shape of load that it takes."""

    board: int
    leds: int
    colours: int
    bits: int
    packing: int = PLAIN
    version: int = VERSION


@dataclass(frozen=True)
class Ack:
    """The answer to a latch: whether the board held that field's codes."""

    field: int
    lit: bool


@dataclass(frozen=True)
class Damaged:
    """Not a message: the parser returns it in place of bytes that it had to discard."""


_Fixed = Latch | Blank | Query | Hello | Ack
Message = Load | _Fixed

_LAYOUTS: dict[type[_Fixed], tuple[int, struct.Struct]] = {
    Latch: (0x02, struct.Struct("<HII")),
    Blank: (0x03, struct.Struct("")),
    Query: (0x04, struct.Struct("")),
    Hello: (0x81, struct.Struct("<BIBBBB")),
    Ack: (0x82, struct.Struct("<H?")),
}
_KINDS = {kind: (message, layout) for message, (kind, layout) in _LAYOUTS.items()}


def encode(message: Message) -> bytes:
    if not isinstance(message, Load):
        kind, layout = _LAYOUTS[type(message)]
        return frame(bytes([kind]) + layout.pack(*vars(message).values()))
    leds, colours = message.codes.shape
    head = _LOAD_HEAD.pack(_LOAD, message.field, message.bits, colours, leds)
    content = head + pack(message.codes, message.bits)
    if len(content) > MAX_CONTENT_BYTES:
        raise InputError(
            f"a field of {leds} LEDs is {len(content)} bytes, and a controller takes "
            f"{MAX_CONTENT_BYTES}: give each controller fewer LEDs"
        )
    return frame(content)


def field_bytes(leds: int, colours: int, bits: int) -> int:
    """The most that a load and its latch take on the wire."""
    load = _LOAD_HEAD.size + packed_size(leds * colours, bits)
    return len(frame(b"\1" * load)) + len(encode(Latch(0)))


class Parser:
    """Turns bytes, in pieces of any size, into messages. It can start in mid-packet."""

    def __init__(self) -> None:
        self._deframer = Deframer()

    def feed(self, data: bytes) -> list[Message | Damaged]:
        events = (_decode(packet) if packet else Damaged() for packet in self._deframer.feed(data))
        return [event for event in events if event is not None]


def _decode(content: bytes) -> Message | Damaged | None:
    try:
        if content[0] == _LOAD:
            return _decode_load(content)
        if content[0] in _KINDS:
            message, layout = _KINDS[content[0]]
            return message(*layout.unpack_from(content, 1))
    except struct.error:
        return Damaged()
    return None


def _decode_load(content: bytes) -> Load | Damaged:
    _, field, bits, colours, leds = _LOAD_HEAD.unpack_from(content)
    packed = content[_LOAD_HEAD.size :]
    if not 1 <= bits <= 16 or len(packed) < packed_size(leds * colours, bits):
        return Damaged()
    return Load(field, bits, unpack(packed, leds * colours, bits).reshape(leds, colours))
