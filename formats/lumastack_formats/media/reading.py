"""The one way in for pictures and video, from a path, bytes or an open file."""

import io
import os
import shutil
import tempfile
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, Self, TypeAlias

from lumastack_formats.arguments import expect_number
from lumastack_formats.errors import InputError, expect
from lumastack_formats.image.fit import Shape
from lumastack_formats.image.float_codes import warn_of_codes
from lumastack_formats.image.frame import Frame
from lumastack_formats.image.framing import Framing
from lumastack_formats.image.shrinking import Reduction
from lumastack_formats.image.ycbcr import YCbCr, suits_device
from lumastack_formats.layers import Recipe
from lumastack_formats.media.bands import Bands, read_bands
from lumastack_formats.media.cost import Cost
from lumastack_formats.media.folders import open_folder
from lumastack_formats.media.limits import current_limits, limited
from lumastack_formats.media.message import SavedMessage
from lumastack_formats.media.picture import Picture
from lumastack_formats.media.sequence import ARCHIVE_SIGNATURE, FrameSequence
from lumastack_formats.media.signatures import MESSAGE, picture_format
from lumastack_formats.media.timing import refuse_fps
from lumastack_formats.media.video.motion_jpeg import is_motion_jpeg
from lumastack_formats.protocol import wire
from lumastack_formats.threads import read_ahead

MediaSource = str | os.PathLike[str] | bytes | BinaryIO
if TYPE_CHECKING:
    from lumastack_formats.media.video.reader import Video

_Decoder: TypeAlias = "Picture | Video | Bands | FrameSequence | SavedMessage"


class _Files:
    """Opens the files of one Media, under the limits that it began with, and for its recipe."""

    def __init__(self) -> None:
        self.recipe: Recipe | None = None
        self._limits = current_limits()

    def open(self, file: BinaryIO) -> _Decoder:
        kind = picture_format(file)
        if kind == MESSAGE:
            return SavedMessage(file.read())
        if kind and not (kind == "JPEG" and is_motion_jpeg(file)):
            return Picture(file.read(), kind, self._reduction)
        from lumastack_formats.media.video.reader import Video

        return Video(file)

    def __call__(self, data: bytes) -> Frame:
        """One of a video's numbered pictures."""
        with self._still(data) as decoder:
            (frame,) = decoder.frames()
        return frame

    def cost(self, data: bytes) -> Cost:
        with self._still(data) as decoder:
            return decoder.cost()

    @contextmanager
    def _still(self, data: bytes) -> Iterator[_Decoder]:
        with limited(pixels=self._limits.pixels):
            decoder = self.open(io.BytesIO(data))
            if decoder.is_video:
                raise InputError("it is a video itself; move it away from the frames")
            yield decoder

    def _reduction(self, source: Shape) -> Reduction | None:
        # A prefilter looks for the codec's blocks, so it needs the picture's own pixels.
        if self.recipe is None or self.recipe.is_prefiltered:
            return None
        framing = Framing.of(self.recipe.options)
        return Reduction.of(source, framing, self.recipe.display.picture_shape)


class Media:
    """An open picture or video. Iterating decodes its frames from the first, with times from 0."""

    def __init__(
        self, decoder: _Decoder, name: str, resources: ExitStack, files: _Files | None = None
    ) -> None:
        self.name = name
        self.is_video = decoder.is_video
        self.frame_count = decoder.frame_count
        """The header's estimate, good for a progress bar; None if it gives none."""
        self._decoder, self._files = decoder, files or _Files()
        self._limits = current_limits()
        self._resources = resources
        self._decoding = resources.enter_context(ExitStack())

    def __iter__(self) -> Iterator[Frame]:
        return self._read(self._decoder.frames)

    def for_solver(self, recipe: Recipe, fit: Callable[[YCbCr, Recipe], Frame]) -> Iterator[Frame]:
        """The frames after `shrink_for`, each made while the one before is in use.

        Those that a solver's device can convert and fit go to `fit`, as the decoder's planes.
        """
        self.shrink_for(recipe)
        if not (planes := getattr(self._decoder, "frames_or_planes", None)):
            return self._read(self._decoder.frames, ahead=self.is_video)

        def frames() -> Generator[Frame]:
            with closing(planes(partial(suits_device, recipe))) as sources:
                for source in sources:
                    yield fit(source, recipe) if isinstance(source, YCbCr) else source

        return self._read(frames, ahead=True)

    def _read(self, begin: Callable[[], Generator[Frame]], ahead: bool = False) -> Iterator[Frame]:
        self._decoding.close()  # two passes cannot share the file's position
        frames = self._decoding.enter_context(closing(begin()))
        if ahead:
            frames = self._decoding.enter_context(closing(read_ahead(frames)))
        with naming(self.name):
            for count, frame in enumerate(frames, 1):
                self._limits.check_length(count)
                if isinstance(self._decoder, Picture | FrameSequence | SavedMessage):
                    warn_of_codes(frame, self.name)
                yield frame

    def shrink_for(self, recipe: Recipe) -> None:
        """From now on, reduce a picture that dwarfs this recipe's display while decoding it."""
        self._files.recipe = recipe

    def cost(self) -> Cost:
        """The size of a frame and the memory that decoding it takes, from the header."""
        with naming(self.name):
            return self._decoder.cost()

    def close(self) -> None:
        self._resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def open_media(source: MediaSource, name: str | None = None, *, fps: float | None = None) -> Media:
    """Open a picture or a video, whose content decides its format. Errors call it `name`.

    An open file is read from its beginning, and stays open. A folder is a video of numbered
    pictures at `fps` frames a second, or a spectral picture if they are named as its bands.
    """
    _check_source(source)
    expect(name, str | os.PathLike | None, "name", "a string")
    expect_number(fps, "fps", "a number of frames a second")
    name = name or (os.fspath(source) if isinstance(source, str | os.PathLike) else "the file")
    with ExitStack() as resources, naming(name):
        files = _Files()
        decoder = _decoder(source, resources, fps, files)
        current_limits().check_length(decoder.frame_count or 1)
        return Media(decoder, name, resources.pop_all(), files)


def read_picture(source: MediaSource, name: str | None = None) -> Frame:
    """A still picture. A video is refused, and a folder is taken for spectral bands."""
    return read_picture_for(None, source, name)


def read_picture_for(recipe: Recipe | None, source: MediaSource, name: str | None = None) -> Frame:
    """As `read_picture`, after `Media.shrink_for` if there is a recipe."""
    if isinstance(source, str | os.PathLike) and Path(source).is_dir():
        return read_bands(source)
    with open_media(source, name) as media:
        if media.is_video:
            raise InputError(f"{media.name} is a video, and a still picture is needed here")
        if recipe:
            media.shrink_for(recipe)
        (frame,) = media
    return replace(frame, time=None)


def pack_folder(folder: Path, file: BinaryIO, fps: float | None = None) -> None:
    """Write one file that `open_media` reads as it would the folder."""
    with naming(str(folder)):
        decoder = open_folder(folder, _Files(), fps)
        if isinstance(decoder, Bands):
            file.write(wire.encode_frame(wire.Published.of(decoder.read())))
        else:
            decoder.pack(file)


def _check_source(source: object) -> None:
    # Wrappers such as tempfile's have a file's methods and none of its base classes.
    if isinstance(source, io.TextIOBase) or not hasattr(source, "seekable"):
        wanted = "a path, a file's bytes or a file opened in binary mode"
        expect(source, str | os.PathLike | bytes | bytearray | memoryview, "source", wanted)
    elif getattr(source, "closed", False):
        raise InputError("`source` is a closed file: give its path, or keep it open")


def _decoder(
    source: MediaSource, resources: ExitStack, fps: float | None, files: _Files
) -> _Decoder:
    if isinstance(source, str | os.PathLike) and Path(source).is_dir():
        return open_folder(Path(source), files, fps)
    file = _seekable(source, resources)
    file.seek(0)
    if file.read(len(ARCHIVE_SIGNATURE)) == ARCHIVE_SIGNATURE:
        return FrameSequence.in_archive(file, files, fps)
    refuse_fps(fps)
    return files.open(file)


def _seekable(source: MediaSource, resources: ExitStack) -> BinaryIO:
    if isinstance(source, bytes | bytearray | memoryview):
        return io.BytesIO(source)
    if isinstance(source, str | os.PathLike):
        source = resources.enter_context(Path(source).open("rb"))  # noqa: SIM115
    if source.seekable():
        return source
    copy = resources.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    shutil.copyfileobj(source, copy)
    return copy


@contextmanager
def naming(name: str) -> Iterator[None]:
    """The decoders say what is wrong; this adds with which file."""
    try:
        yield
    except InputError as error:
        raise InputError(f"cannot read {name}: {error}") from None
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror or error}") from None
