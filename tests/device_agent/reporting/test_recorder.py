import errno
import threading
from contextlib import contextmanager

import pytest

from lumastack_agent.reporting.recorder import recording
from lumastack_formats.errors import InputError, LumastackError
from lumastack_formats.layers.file import LayersFile, writing_layers


def codes(frames):
    return [(f.panel.tobytes(), f.backlight.tobytes(), f.time) for f in frames]


def stored(path):
    with LayersFile(path) as file:
        return codes(file)


def disk(before_each_frame):
    @contextmanager
    def open_file(path):
        with writing_layers(path) as writer:
            add = writer.add
            writer.add = lambda layers: (before_each_frame(), add(layers))
            yield writer

    return open_file


def test_an_interrupted_recording_is_kept(tmp_path, make_layers):
    frames = [make_layers(seed) for seed in range(3)]

    def record_and_interrupt():
        with recording(tmp_path / "out.npz", print) as record:
            for frame in frames:
                record(frame)
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        record_and_interrupt()
    assert stored(tmp_path / "out.npz") == codes(frames)


def test_frames_that_one_file_cannot_hold_go_on_in_the_next(tmp_path, make_layers):
    first = [make_layers(0), make_layers(1, fields=3, options={"power": 1})]
    second, third = [make_layers(2, width=8)], [make_layers(3, width=8, options={"brightness": 2})]
    notices = []
    with recording(tmp_path / "out.npz", notices.append) as record:
        for frame in first + second + third:
            record(frame)
    assert {path.name: stored(path) for path in tmp_path.iterdir()} == {
        "out.npz": codes(first),
        "out.2.npz": codes(second),
        "out.3.npz": codes(third),
    }
    assert "out.2.npz" in notices[0]


def test_a_stalled_disk_holds_nothing_up_until_the_backlog_is_full(tmp_path, make_layers):
    frames, taken, wake = [make_layers(seed) for seed in range(20)], [], threading.Event()

    def record_all(record):
        try:
            for frame in frames:
                record(frame)
                taken.append(frame)
        finally:
            wake.set()

    with (
        recording(tmp_path / "out.npz", print, disk(lambda: wake.wait(5)), 6000) as record,
        pytest.raises(LumastackError, match="faster disk"),
    ):
        record_all(record)
    assert 5 < len(taken) < 10
    assert stored(tmp_path / "out.npz") == codes(taken)


def test_a_full_disk_is_reported(tmp_path, make_layers):
    def fail():
        raise OSError(errno.ENOSPC, "No space left on device")

    with (
        pytest.raises(LumastackError, match=r"out\.npz: No space left"),
        recording(tmp_path / "out.npz", print, disk(fail)) as record,
    ):
        record(make_layers(0))
    assert list(tmp_path.iterdir()) == []


def test_with_no_frames_an_older_file_is_left_alone(tmp_path):
    path, notices = tmp_path / "out.npz", []
    path.write_text("older")
    with recording(path, notices.append):
        pass
    assert [file.read_text() for file in tmp_path.iterdir()] == ["older"]
    assert "No frame" in notices[0]


def test_a_bad_path_is_refused_at_the_start(tmp_path):
    with pytest.raises(InputError, match="it is a folder"):
        recording(tmp_path, print).__enter__()
