"""One run of a job: solve the chunks that are not yet stored, and join them all.

Frames that are solved here are joined as they come. Those of a cluster, or of an earlier run, are
read from their chunks.

The run offers its turn after each chunk. Joining and skipping those that an earlier run stored is
quicker, so there it does so once a turn has lasted as long as solving one.
"""

import math
import operator
import time
import zipfile
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import partial

from lumastack_formats.atomic import replacing
from lumastack_formats.errors import InputError, reporting_warnings
from lumastack_formats.image.frame import Frame
from lumastack_formats.layers.file import LayersFile, writing_layers
from lumastack_formats.media import open_media, write_picture
from lumastack_formats.threads import behind
from lumastack_server.jobs.chunk_file import ChunkFile, Notes
from lumastack_server.jobs.files import sync_folder
from lumastack_server.jobs.integrity import is_sound, store_checksum
from lumastack_server.jobs.joining import Joiner
from lumastack_server.jobs.orders import Order, Progress, Success
from lumastack_server.jobs.runners import Collect, Runner
from lumastack_server.jobs.solving import Task
from lumastack_server.jobs.turn import checkpoint, offer_turn, run_clock
from lumastack_solvers.methods.method import State
from lumastack_solvers.metrics.averages import passing_sample
from lumastack_solvers.model.viewing import simulate
from lumastack_solvers.pipeline.chunks import in_order, split
from lumastack_solvers.pipeline.planes import fit_planes

_PROGRESS_SECONDS = 0.1
_SYNC_BYTES = 64 << 20


class Run:
    """Safe to kill at any moment: files are written atomically, and the next run resumes."""

    def __init__(self, order: Order, runner: Runner, progress: Callable[[Progress], None]) -> None:
        self._name, self._files, self._recipe = order.name, order.files, order.recipe
        self._runner, self._progress = runner, progress
        self._chunks = self._kept = self._done = self._unsynced = 0
        self._complete = False
        self._total: int | None = None
        self._due = self._chunk_seconds = 0.0

    def carry_out(self) -> Success:
        started = run_clock()
        if self._files.source.exists() and not is_sound(self._files.source):
            raise InputError(f"the server's copy of {self._name} is damaged: submit it again")
        warnings: list[str] = []
        with (
            reporting_warnings(warnings.append),
            open_media(self._files.source, self._name) as media,
            writing_layers(self._files.layers) as writer,
        ):
            joiner = Joiner(writer)
            self._total = media.frame_count
            self._files.chunks.mkdir(exist_ok=True)
            earlier_seconds = self._join_stored(joiner)
            self._report()
            source = self._interruptible(media.for_solver(self._recipe, fit_planes))
            if not self._complete:
                self._solve(source, joiner)
            elif not media.is_video:
                next(source)  # An earlier run solved it, and its warnings ended with that run.
        if self._files.video:
            with replacing(self._files.timeline) as file:
                file.write(joiner.timeline().model_dump_json().encode())
            store_checksum(self._files.timeline)
        else:
            with LayersFile(self._files.layers) as stored:
                write_picture(self._files.preview, simulate(stored[0]))
            store_checksum(self._files.preview)
        sync_folder(self._files.folder)
        scores = joiner.scores
        return Success(
            frames=len(writer),
            # JSON has no NaN or infinity.
            metrics={name: mean for name, mean in scores.means().items() if math.isfinite(mean)},
            scored_frames=scores.frames,
            device=", ".join(sorted(joiner.devices)),
            seconds=earlier_seconds + run_clock() - started,
            warnings=warnings,
        )

    def _join_stored(self, joiner: Joiner) -> float:
        """Join the chunks up to the first that is missing or damaged. Gives their seconds."""
        seconds = 0.0
        while not self._complete:
            try:
                with self._open(self._chunks) as chunk:
                    if not chunk.is_sound():
                        break
            except (FileNotFoundError, zipfile.BadZipFile, KeyError, ValueError, EOFError):
                break
            self._join(joiner, self._chunks)
            self._count(chunk.notes)
            seconds += chunk.notes.seconds
            self._offer_turn()
        return seconds

    def _interruptible(self, frames: Iterable[Frame]) -> Iterator[Frame]:
        stored = self._kept
        for number, frame in enumerate(frames):
            if number < stored:
                self._offer_turn()
            checkpoint()
            yield frame

    def _offer_turn(self) -> None:
        if self._chunk_seconds:
            offer_turn(self._chunk_seconds)

    def _solve(self, frames: Iterable[Frame], joiner: Joiner) -> None:
        begun: deque[Collect] = deque()
        stride, first_scored = passing_sample(self._total, self._recipe.display.picture_shape)
        ordered = in_order(self._recipe)
        with behind(operator.call) as later:
            on_frame, join = partial(later, joiner.add_frame), partial(later, self._join, joiner)
            for chunk in split(self._recipe, frames, skip=self._chunks):
                state = self._last_state() if ordered else {}
                task = Task(self._recipe, chunk, state, stride, on_frame, first_scored)
                begun.append(self._runner.begin(task))
                while len(begun) >= (1 if ordered else self._runner.room()):
                    self._store(begun.popleft(), join)
            while begun:
                self._store(begun.popleft(), join)

    def _last_state(self) -> State:
        if self._chunks == 0:
            return {}
        with self._open(self._chunks - 1) as chunk:
            return chunk.state()

    def _store(self, collect: Collect, join: Callable[[int], None]) -> None:
        with replacing(self._files.chunk(self._chunks)) as file:
            collect(file, self._note_frame)
        with self._open(self._chunks) as chunk:
            self._count(chunk.notes)
        self._report(len(chunk.notes.times), chunk.notes.seconds)
        join(self._chunks - 1)
        if not self._complete:
            offer_turn(0)

    def _join(self, joiner: Joiner, index: int) -> None:
        with self._open(index) as chunk:
            joiner.add_chunk(chunk)
        self._unsynced += self._files.chunk(index).stat().st_size
        if self._unsynced > _SYNC_BYTES and not chunk.notes.last:
            self._files.sync_partial()
            self._unsynced = 0

    def _open(self, index: int) -> ChunkFile:
        return ChunkFile(self._files.chunk(index), self._recipe)

    def _count(self, notes: Notes) -> None:
        self._chunks += 1
        self._done = self._kept = self._kept + len(notes.times)
        self._complete = notes.last
        if not notes.last:  # The last may be short.
            self._chunk_seconds = notes.seconds

    def _note_frame(self) -> None:
        checkpoint()
        self._done += 1
        if time.monotonic() >= self._due:
            self._report()

    def _report(self, stored_frames: int = 0, stored_seconds: float = 0.0) -> None:
        self._due = time.monotonic() + _PROGRESS_SECONDS
        self._progress(
            Progress(
                done=self._done,
                kept=self._kept,
                total=self._total and max(self._total, self._done),
                joining=self._complete,
                stored_frames=stored_frames,
                stored_seconds=stored_seconds,
            )
        )
