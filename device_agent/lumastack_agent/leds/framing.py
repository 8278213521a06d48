"""Checksummed packets on a byte stream, without I/O.

A packet is a zero, then its content and CRC-32 with their zeros stuffed away, then a zero. The
stuffing is COBS (Cheshire and Baker 1999), which adds at most one byte in 254 whatever the codes
are. No zero occurs inside a packet, so damage never reaches past the next zero.
"""

import zlib

MAX_CONTENT_BYTES = 1 << 20
_CRC_BYTES = 4
_LONGEST_RUN = 254


def frame(content: bytes) -> bytes:
    # The leading zero ends whatever a cut write or a board's reset has left unfinished.
    return b"\0" + stuff(content + _crc(content)) + b"\0"


class Deframer:
    """Takes bytes in pieces of any size, and returns the content of each valid packet."""

    def __init__(self, max_content_bytes: int = MAX_CONTENT_BYTES) -> None:
        unstuffed = max_content_bytes + _CRC_BYTES
        self._limit = unstuffed + unstuffed // _LONGEST_RUN + 1
        self._pending = bytearray()

    def feed(self, data: bytes) -> list[bytes | None]:
        """The packets that `data` completes, with None for each damaged or oversized one."""
        *endings, rest = data.split(b"\0")
        packets = []
        for ending in endings:
            self._keep(ending)
            if self._pending:
                fits = len(self._pending) <= self._limit
                packets.append(_content(bytes(self._pending)) if fits else None)
                self._pending.clear()
        self._keep(rest)
        return packets

    def _keep(self, data: bytes) -> None:
        """Hold at most one byte over the limit: enough to know that it was passed."""
        self._pending += data[: self._limit + 1 - len(self._pending)]


def stuff(data: bytes) -> bytes:
    """Replace each zero by a count before the run of other bytes that it ends."""
    stuffed = bytearray()
    for run in data.split(b"\0"):
        while len(run) >= _LONGEST_RUN:
            stuffed += b"\xff" + run[:_LONGEST_RUN]
            run = run[_LONGEST_RUN:]
        stuffed.append(len(run) + 1)
        stuffed += run
    return bytes(stuffed)


def _unstuff(stuffed: bytes) -> bytes | None:
    data = bytearray()
    start = 0
    while start < len(stuffed):
        count = stuffed[start]
        data += stuffed[start + 1 : start + count]
        start += count
        if count <= _LONGEST_RUN and start < len(stuffed):
            data.append(0)
    return bytes(data) if start == len(stuffed) else None


def _content(stuffed: bytes) -> bytes | None:
    data = _unstuff(stuffed)
    if data is None:
        return None
    content, crc = data[:-_CRC_BYTES], data[-_CRC_BYTES:]
    return content if content and crc == _crc(content) else None


def _crc(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(_CRC_BYTES, "little")
