"""Read and write long binary WebSocket messages a piece at a time (RFC 6455, section 5).

The websockets library copies and unmasks a frame only once it is whole. For an 8K picture that
holds up the event loop, and so every other stream, for a third of a second or more.
"""

from collections.abc import Iterator

from websockets.frames import apply_mask  # type: ignore[attr-defined]

_FIN, _BINARY, _MASKED = 0x80, 0x02, 0x80
_LENGTH_BYTES = {126: 2, 127: 8}
_MASK_BYTES = 4


def binary_frames(data: bytes, fragment_bytes: int) -> Iterator[tuple[bytes, memoryview]]:
    """The header and the payload of each frame of a server's message, which is not empty."""
    for start in range(0, len(data), fragment_bytes):
        payload = memoryview(data)[start : start + fragment_bytes]
        first = _FIN * (start + fragment_bytes >= len(data)) | _BINARY * (start == 0)
        yield _header(first, len(payload)), payload


class Splitter:
    """Takes a client's long binary messages out of its bytes, and unmasks them as they arrive."""

    def __init__(self, least_bytes: int, most_bytes: int) -> None:
        """Any other frame is left for the library to read, or to refuse."""
        self._lengths = range(least_bytes, most_bytes + 1)
        self._header = b""
        self._left = 0
        self._mask: bytes | None = None
        self._pieces: list[bytes] = []

    def split(self, data: bytes) -> Iterator[bytes | list[bytes]]:
        """In order: bytes for the library, and the pieces of each long message that is complete."""
        rest = memoryview(data)
        while rest:
            if not self._left:
                lacking = _header_length(self._header) - len(self._header)
                self._header, rest = self._header + rest[:lacking], rest[lacking:]
                if len(self._header) == _header_length(self._header):
                    yield from self._begin_frame()
                continue
            payload, rest = rest[: self._left], rest[self._left :]
            self._left -= len(payload)
            if self._mask is None:
                yield bytes(payload)
                continue
            self._pieces.append(apply_mask(payload, self._mask))
            turn = len(payload) % _MASK_BYTES
            self._mask = self._mask[turn:] + self._mask[:turn]
            if not self._left:
                pieces, self._pieces = self._pieces, []
                yield pieces

    def _begin_frame(self) -> Iterator[bytes]:
        header, self._header = self._header, b""
        first, second = header[:2]
        extended = header[2 : 2 + _LENGTH_BYTES.get(second & 0x7F, 0)]
        self._left = int.from_bytes(extended) if extended else second & 0x7F
        is_taken = first == _FIN | _BINARY and second & _MASKED and self._left in self._lengths
        self._mask = header[-_MASK_BYTES:] if is_taken else None
        if not is_taken:
            yield header


def _header(first: int, length: int) -> bytes:
    code = length if length < 126 else 126 if length < 1 << 16 else 127
    extended = length.to_bytes(_LENGTH_BYTES[code]) if code in _LENGTH_BYTES else b""
    return bytes([first, code]) + extended


def _header_length(start: bytes) -> int:
    if len(start) < 2:
        return 2
    return 2 + _LENGTH_BYTES.get(start[1] & 0x7F, 0) + _MASK_BYTES * bool(start[1] & _MASKED)
