"""The fragmenter, against the websockets library's own parser."""

import pytest
from websockets.frames import Frame, Opcode
from websockets.protocol import OPEN, SERVER, Protocol

from lumastack_server.http.fragments import Fragmenter, binary_frames


def parsed(data):
    server = Protocol(SERVER, state=OPEN, max_size=100_000)
    server.receive_data(data)
    return server.events_received(), server.parser_exc


def messages(frames):
    whole, pings = [], []
    for frame in frames:
        if frame.opcode is Opcode.PING:
            pings.append(bytes(frame.data))
        elif frame.opcode is Opcode.CONT:
            whole[-1][1:] = whole[-1][1] + frame.data, frame.fin
        else:
            whole.append([frame.opcode, bytes(frame.data), frame.fin])
    return whole, pings


@pytest.mark.parametrize("step", [1, 7, 1000, 10**6])
def test_messages_are_the_same_in_short_frames_however_they_arrive(rng, step):
    sent = [Frame(Opcode.BINARY, rng.bytes(n)) for n in (0, 1, 64, 65, 126, 128, 70_001)]
    sent += [
        Frame(Opcode.TEXT, "é".encode() * 101, fin=False),
        Frame(Opcode.PING, rng.bytes(100)),
        Frame(Opcode.CONT, b"a" * 130),
    ]
    data, fragmenter = b"".join(f.serialize(mask=True) for f in sent), Fragmenter(64, 100_000)
    pieces = (data[start : start + step] for start in range(0, len(data), step))
    frames, error = parsed(b"".join(part for piece in pieces for part in fragmenter.cut(piece)))
    assert (messages(frames), error) == (messages(sent), None)
    assert max(len(f.data) for f in frames if f.opcode is not Opcode.PING) == 64


@pytest.mark.parametrize(("length", "mask"), [(100_001, True), (200, False)])
def test_a_frame_too_long_or_unmasked_is_refused_from_its_header(length, mask):
    start = Frame(Opcode.BINARY, bytes(length)).serialize(mask=mask)[:20]
    assert parsed(b"".join(Fragmenter(64, 100_000).cut(start)))[1] is not None


@pytest.mark.parametrize("length", [1, 125, 126, 65_535, 65_536, 70_000, 70_001, 140_125])
def test_the_frames_that_are_sent_are_the_librarys_own(rng, length):
    data = rng.bytes(length)
    expected = [
        Frame(Opcode.CONT if at else Opcode.BINARY, data[at : at + 70_000], at + 70_000 >= length)
        for at in range(0, length, 70_000)
    ]
    frames = [header + payload for header, payload in binary_frames(data, 70_000)]
    assert frames == [frame.serialize(mask=False) for frame in expected]
