"""What a board of ours does, without I/O: the reference for firmware, and a board for tests."""

import math
from collections.abc import Callable

from lumastack_agent.leds import protocol
from lumastack_agent.leds.protocol import Ack, Blank, Hello, Latch, Load, Parser, Query, encode
from lumastack_agent.timing.clock import Clock
from lumastack_formats.layers import Codes


class BoardModel:
    """Bytes in, replies out, and what is lit at any time from the last `feed` on."""

    def __init__(self, leds: int, colours: int, bits: int, board: int = 0) -> None:
        self.hello = Hello(board, leds, colours, bits)
        self._shape = (leds, colours, bits)
        self._parser = Parser()
        self._held: Load | None = None
        self.shown: Codes | None = None
        """(leds, colours) codes of the latest latch, or None if it left the board dark."""
        self.lit_from = self.lit_until = 0.0
        """The seconds between which they are lit."""

    def feed(self, data: bytes, now: float) -> bytes:
        replies = b""
        for message in self._parser.feed(data):
            match message:
                case Load(_, bits, codes) if (*codes.shape, bits) == self._shape:
                    self._held = message
                case Latch():
                    self._latch(message, now)
                    replies += encode(Ack(message.field, self.shown is not None))
                case Blank():
                    self._held = self.shown = None
                case Query():
                    replies += encode(self.hello)
                case protocol.Damaged() | Load():
                    # A damaged packet may have been a latch, and then the panel has moved on.
                    self._held = self.shown = None
        return replies

    def lit(self, now: float) -> Codes | None:
        """The (leds, colours) codes that are lit, or None in the dark."""
        return self.shown if self.lit_from <= now < self.lit_until else None

    def _latch(self, latch: Latch, now: float) -> None:
        held, self._held = self._held, None
        self.shown = held.codes if held and held.field == latch.field else None
        on_s = math.inf if latch.on_us == protocol.UNTIL_NEXT else latch.on_us / 1e6
        self.lit_from = now + latch.delay_us / 1e6
        self.lit_until = min(self.lit_from + on_s, now + protocol.SILENCE_S)


class ModelPort:
    """A port with a `BoardModel` at its far end. `damage` may change what is written to it."""

    def __init__(
        self, board: BoardModel, clock: Clock, damage: Callable[[bytes], bytes] = bytes
    ) -> None:
        self.board = board
        self._clock = clock
        self._damage = damage
        self._replies = b""

    def write(self, data: bytes) -> int:
        self._replies += self.board.feed(self._damage(data), self._clock.now())
        return len(data)

    def read(self) -> bytes:
        replies, self._replies = self._replies, b""
        return replies

    def waiting(self) -> int:
        return 0

    def discard(self) -> None:
        """Bytes arrive as they are written, so there are none to drop."""

    def close(self) -> None:
        self._replies = b""
