"""Cut long WebSocket messages into fragments (RFC 6455, section 5.4).

The websockets library copies and unmasks a frame only once it is whole. For an 8K picture that
holds up the event loop, and so every other stream, for a third of a second or more.
"""

from collections.abc import Iterator

_FIN, _BINARY, _CONTROL, _MASKED = 0x80, 0x02, 0x08, 0x80
_LENGTH_BYTES = {126: 2, 127: 8}
_MASK_BYTES = 4


def binary_frames(data: bytes, fragment_bytes: int) -> Iterator[tuple[bytes, memoryview]]:
    """The header and the payload of each frame of a server's message, which is not empty."""
    for start in range(0, len(data), fragment_bytes):
        payload = memoryview(data)[start : start + fragment_bytes]
        first = _FIN * (start + fragment_bytes >= len(data)) | _BINARY * (start == 0)
        yield _header(first, len(payload)), payload


class Fragmenter:
    """Cuts a client's frames as their bytes arrive."""

    def __init__(self, fragment_bytes: int, most_bytes: int) -> None:
        """`fragment_bytes` is a multiple of 4, so that each fragment has the frame's own mask.

        A frame over `most_bytes`, or one that is not valid, is left for the library to refuse.
        """
        self._fragment_bytes, self._most_bytes = fragment_bytes, most_bytes
        self._header = b""
        self._first, self._mask = 0, b""
        self._in_fragment = 0
        self._after_fragment = 0

    def cut(self, data: bytes) -> Iterator[bytes | memoryview]:
        """The same messages as `data` continues, in shorter frames."""
        rest = memoryview(data)
        while rest:
            if self._in_fragment:
                payload, rest = rest[: self._in_fragment], rest[self._in_fragment :]
                self._in_fragment -= len(payload)
                yield payload
            elif self._after_fragment:
                yield self._next_fragment()
            else:
                lacking = _header_length(self._header) - len(self._header)
                self._header, rest = self._header + rest[:lacking], rest[lacking:]
                if len(self._header) == _header_length(self._header):
                    yield self._begin_frame()

    def _begin_frame(self) -> bytes:
        header, self._header = self._header, b""
        first, second = header[:2]
        extended = header[2 : 2 + _LENGTH_BYTES.get(second & 0x7F, 0)]
        length = int.from_bytes(extended) if extended else second & 0x7F
        is_data = second & _MASKED and not first & _CONTROL
        if not (is_data and self._fragment_bytes < length <= self._most_bytes):
            self._in_fragment = length
            return header
        self._first, self._mask, self._after_fragment = first, header[-_MASK_BYTES:], length
        return self._next_fragment()

    def _next_fragment(self) -> bytes:
        self._in_fragment = min(self._after_fragment, self._fragment_bytes)
        self._after_fragment -= self._in_fragment
        first = self._first & ~_FIN if self._after_fragment else self._first
        self._first &= _FIN  # The rest are continuations, whose opcode is 0.
        return _header(first, self._in_fragment, self._mask)


def _header(first: int, length: int, mask: bytes = b"") -> bytes:
    code = length if length < 126 else 126 if length < 1 << 16 else 127
    extended = length.to_bytes(_LENGTH_BYTES[code]) if code in _LENGTH_BYTES else b""
    return bytes([first, code | _MASKED * bool(mask)]) + extended + mask


def _header_length(start: bytes) -> int:
    if len(start) < 2:
        return 2
    return 2 + _LENGTH_BYTES.get(start[1] & 0x7F, 0) + _MASK_BYTES * bool(start[1] & _MASKED)
