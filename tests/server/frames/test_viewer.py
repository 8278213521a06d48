"""What is decoded and kept when frames are looked at, counted at the decoder."""

import asyncio
import threading
from contextlib import aclosing

import pytest
from tests.server import rig

from lumastack.files import render_file
from lumastack_formats.errors import InputError
from lumastack_formats.media import Media
from lumastack_server.budget import PROCESS_BYTES
from lumastack_server.frames.cache import MOST_FRAMES
from lumastack_server.frames.viewer import Abandoned, Viewer
from lumastack_server.jobs.files import JobFiles
from lumastack_server.limits import Busy
from lumastack_server.settings import load_settings


@pytest.fixture(scope="module")
def files(tmp_path_factory, clip):
    files = JobFiles(tmp_path_factory.mktemp("job"), video=True)
    files.source.write_bytes(clip)
    render_file(clip, files.layers, rig.DISPLAY, None, {"quality": "realtime"})
    return files


@pytest.fixture
def decoded(monkeypatch):
    """The number of each frame that is decoded."""
    numbers, decode = [], Media.__iter__

    def noting(media):
        for number, frame in enumerate(decode(media)):
            numbers.append(number)
            yield frame

    monkeypatch.setattr(Media, "__iter__", noting)
    return numbers


async def stays():
    return False


def target(frame):
    return frame.png("target", 0, 0, 0)


def look_at(files, numbers, **settings):
    async def look():
        viewer = Viewer(load_settings(**settings))
        async with aclosing(viewer):
            return [await viewer.look(files, "clip", n, target, stays) for n in numbers]

    return asyncio.run(look())


def test_stepping_forward_and_a_little_back_decodes_each_frame_once(files, decoded):
    look_at(files, [0, 0, 1, 2, 1, 5, 5, 0])
    assert decoded == [0, 1, 2, 3, 4, 5]


def test_a_frame_that_is_no_longer_kept_is_decoded_again(files, decoded):
    first, *others, again = look_at(files, [*range(MOST_FRAMES + 1), 0])
    assert decoded == [*range(MOST_FRAMES + 1), 0]
    assert first == again
    assert first not in others


def test_without_memory_only_the_latest_frame_is_kept(files, decoded):
    look_at(files, [0, 1, 1, 0], view_cache_bytes=0)
    assert decoded == [0, 1, 0]


@pytest.mark.parametrize("limit", ["max_pixels", "max_frames", "max_leds"])
def test_limits_that_were_lowered_since_the_job_hold(files, limit):
    with pytest.raises(InputError, match=f"LUMASTACK_{limit.upper()}"):
        look_at(files, [0], **{limit: 2})


def test_a_view_that_does_not_fit_the_memory_is_refused_by_name(files):
    with pytest.raises(InputError, match="LUMASTACK_MAX_MEMORY_BYTES"):
        look_at(files, [0], max_memory_bytes=PROCESS_BYTES + 1)


def test_the_queue_is_bounded_and_skips_whoever_has_left(files, decoded):
    release = threading.Event()

    async def leaves():
        asyncio.get_running_loop().call_later(0.01, release.set)
        return True

    async def look():
        async with aclosing(Viewer(load_settings(max_queued_views=2))) as viewer:
            answers = await asyncio.gather(
                viewer.look(files, "clip", 0, lambda _: release.wait(rig.PATIENCE), stays),
                viewer.look(files, "clip", 19, target, leaves),
                viewer.look(files, "clip", 1, target, stays),
                return_exceptions=True,
            )
            return *answers, await viewer.look(files, "clip", 1, target, stays)

    slow, left, refused, later = asyncio.run(look())
    assert (slow, type(left), type(refused)) == (True, Abandoned, Busy)
    assert later.startswith(b"\x89PNG")
    assert decoded == [0, 1]
