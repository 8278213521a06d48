"""Video that arrives as it is made: down a pipe, or from a camera.

`open_media` never leads here, so nothing that a server is sent can name a device.
"""

import re
import sys
import time
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from io import BufferedIOBase

import av
from av.container import InputContainer
from av.video.reformatter import Colorspace

from lumastack_formats.errors import InputError
from lumastack_formats.image.frame import Frame
from lumastack_formats.media.limits import check_size, current_limits
from lumastack_formats.media.reading import naming
from lumastack_formats.media.timing import checked_fps, refuse_fps
from lumastack_formats.media.video.decoding import decoded
from lumastack_formats.media.video.reader import open_confined, timed_frames, video_stream

MATRICES = {"bt601": Colorspace.ITU601, "bt709": Colorspace.ITU709, "bt2020": Colorspace.BT2020}
_Y4M = b"YUV4MPEG2"
_CAMERA_DRIVERS = {"linux": "v4l2", "darwin": "avfoundation", "win32": "dshow"}
_POLL_SECONDS = 0.002


@contextmanager
def open_pipe(
    pipe: BufferedIOBase,
    *,
    size: str | None = None,
    pixel_format: str | None = None,
    fps: float | None = None,
    matrix: str | None = None,
) -> Iterator[Iterator[Frame]]:
    """The frames of Y4M or another container, or of bare pixels if `size` is given as WxH.

    `pixel_format` is FFmpeg's name, and `matrix` one of MATRICES, which overrides any tag.
    """
    name = "standard input"
    with naming(name):
        reader = _Pipe(pipe)
        container = _open_piped(reader, size, pixel_format, fps)
    with container:
        with naming(name):
            stream = video_stream(container, current_limits())
        pictures = decoded(container, stream, reader.tell_read)
        frames = timed_frames(pictures, stream, current_limits(), MATRICES.get(matrix or ""))
        with closing(_naming_errors(frames, name)) as named:
            yield named


@contextmanager
def open_camera(
    device: str,
    *,
    size: str | None = None,
    pixel_format: str | None = None,
    fps: float | None = None,
    matrix: str | None = None,
) -> Iterator[Iterator[Frame]]:
    """The frames of a camera, given by its number, path or name, in a mode that it offers."""
    name = f"camera {device}"
    with naming(name):
        driver, address = _camera_address(device)
        options = {}
        if size is not None:
            options["video_size"] = _checked_size(size)
        if fps is not None or driver == "avfoundation":  # whose own default few cameras offer
            options["framerate"] = str(checked_fps(30 if fps is None else fps))
        if pixel_format is not None:
            is_codec = driver == "dshow" and pixel_format in av.codecs_available
            key = "input_format" if driver == "v4l2" else "vcodec" if is_codec else "pixel_format"
            options[key] = pixel_format
        _open_device(driver, address, options).close()

    # It is opened anew for the first frame, or it would queue stale ones until then.
    def frames() -> Generator[Frame]:
        with _open_device(driver, address, options) as container:
            stream = video_stream(container, current_limits())
            pictures = _captured(container, stream)
            yield from timed_frames(pictures, stream, current_limits(), MATRICES.get(matrix or ""))

    with closing(_naming_errors(frames(), name)) as named:
        yield named


class _Pipe:
    """Gives what has arrived, where a plain `read` would hold a frame back to fill its buffer."""

    def __init__(self, pipe: BufferedIOBase) -> None:
        self.head = pipe.read(len(_Y4M))
        self._pipe = pipe
        self._count = 0

    def read(self, size: int) -> bytes:
        data = self.head[self._count : self._count + size] or self._pipe.read1(size)
        self._count += len(data)
        return data

    def tell_read(self) -> int:
        return self._count


def _open_piped(
    pipe: _Pipe, size: str | None, pixel_format: str | None, fps: float | None
) -> InputContainer:
    if not pipe.head:
        raise InputError("it is empty; see what the command before the pipe printed")
    if size is None and pixel_format is None:
        try:
            container = open_confined(pipe, current_limits(), pipe.head)
        except InputError:
            raise InputError(
                "it has no header that is known; send `-f yuv4mpegpipe`, or give --size and "
                "--pixel-format for `-f rawvideo`"
            ) from None
        refuse_fps(fps)
        return container
    if pipe.head == _Y4M:
        raise InputError("it is Y4M, which states its own layout; drop --size and --pixel-format")
    if size is None or pixel_format is None:
        raise InputError("bare frames need both --size and --pixel-format, as ffmpeg writes them")
    options = {
        "video_size": _checked_size(size),
        "pixel_format": pixel_format,
        "framerate": str(checked_fps(fps)),
    }
    try:
        return av.open(pipe, "r", format="rawvideo", options=options)
    except av.FFmpegError:
        raise InputError(
            f"{pixel_format!r} is no pixel format; give one of FFmpeg's, such as rgb24 or yuv420p"
        ) from None


def _checked_size(size: str) -> str:
    if not (match := re.fullmatch(r"([1-9][0-9]{0,8})[xX]([1-9][0-9]{0,8})", size)):
        raise InputError(f"a size is WIDTHxHEIGHT, such as 1280x720, not {size!r}")
    check_size(int(match[1]), int(match[2]))
    return size.lower()


def _camera_address(device: str) -> tuple[str, str]:
    """FFmpeg's driver for this system, and its name for the device."""
    driver = _CAMERA_DRIVERS.get(sys.platform, "v4l2")
    if driver == "dshow":
        return driver, f"video={device}"
    if driver == "avfoundation":
        return driver, f"{device}:none"
    return driver, f"/dev/video{device}" if device.isdecimal() else device


def _open_device(driver: str, address: str, options: dict[str, str]) -> InputContainer:
    try:
        return av.open(address, "r", format=driver, options=options)
    except av.FFmpegError as error:
        raise InputError(
            f"{error.strerror}; check that it is plugged in, free and yours to use, and that it "
            "offers this --size, --fps and --pixel-format"
        ) from None
    except ValueError:
        raise InputError(f"this PyAV has no {driver} driver; pipe it in from ffmpeg") from None


def _captured(container: InputContainer, stream: av.VideoStream) -> Iterator[av.VideoFrame]:
    """A camera's damaged frame is skipped: the next is on its way."""
    while True:
        try:
            for packet in container.demux(stream):
                if not packet.is_corrupt:
                    yield from stream.codec_context.decode(packet)
            return
        except av.BlockingIOError:
            time.sleep(_POLL_SECONDS)
        except av.InvalidDataError:
            continue
        except av.FFmpegError as error:
            raise InputError(f"it stopped ({error.strerror}); check its cable") from None


def _naming_errors(frames: Generator[Frame], name: str) -> Generator[Frame]:
    with naming(name):
        yield from frames
