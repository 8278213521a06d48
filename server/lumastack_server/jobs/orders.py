"""The messages between the server and its worker process.

Each is one line: the number of the run that it concerns, or 0 for none, and then JSON.
"""

from pathlib import Path
from typing import Literal, TypeVar

from pydantic import BaseModel, ConfigDict, TypeAdapter

from lumastack_formats.layers import Recipe
from lumastack_server.jobs.files import JobFiles

NO_CLUSTER = "the cluster has no worker, or its scheduler is out of reach"
_Message = TypeVar("_Message")


class Setup(BaseModel):
    """The settings that a worker process needs. It is on the command line, so it has no secret."""

    solves: bool
    cache_dir: Path
    cluster: str | None
    log_level: str
    log_format: str
    max_pixels: int
    max_frames: int
    max_compiled_shapes: int


class Order(BaseModel):
    files: JobFiles
    name: str
    recipe: Recipe


class PreviewOrder(BaseModel):
    model_config = ConfigDict(extra="forbid")

    layers: Path
    preview: Path


class Signal(BaseModel):
    signal: Literal["resume", "stop"]


class Started(BaseModel):
    pid: int


class Capacity(BaseModel):
    """The cluster has changed its size."""

    workers: int


class Paused(BaseModel):
    """The run's turn is over, and it waits for a signal."""

    paused: Literal[True]


class Progress(BaseModel):
    done: int
    kept: int
    """Frames in stored chunks."""
    total: int | None
    joining: bool = False
    """Whether every chunk is stored."""
    stored_frames: int = 0
    """Of the chunk that has just been stored."""
    stored_seconds: float = 0.0
    """How long that chunk took to solve."""


class Success(BaseModel):
    frames: int
    metrics: dict[str, float]
    scored_frames: int
    device: str
    seconds: float
    warnings: list[str] = []


class Previewed(BaseModel):
    preview: Path


class Failure(BaseModel):
    """The order cannot be carried out."""

    error: str


class Crash(BaseModel):
    """The process died. A retry may succeed."""

    crash: str


class Postponed(BaseModel):
    """The run cannot go on now, through no fault of the job."""

    waiting_for: str
    storage: bool = False
    """Whether it could not write to the data folder."""


Outcome = Success | Failure | Crash | Postponed
Report = Started | Capacity | Paused | Progress | Previewed | Outcome
REPORT: TypeAdapter[Report] = TypeAdapter(Report)
ORDER: TypeAdapter[Order | PreviewOrder | Signal] = TypeAdapter(Order | PreviewOrder | Signal)


def encode(run: int, message: BaseModel) -> bytes:
    return f"{run} {message.model_dump_json()}\n".encode()


def decode(line: bytes, kinds: TypeAdapter[_Message]) -> tuple[int, _Message]:
    run, _, message = line.partition(b" ")
    return int(run), kinds.validate_json(message)
