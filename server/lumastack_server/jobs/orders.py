"""The messages between the server and its worker process, each one line of JSON."""

from pathlib import Path

from pydantic import BaseModel, ConfigDict, TypeAdapter

from lumastack_formats.layers import Recipe
from lumastack_server.jobs.files import JobFiles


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


class Started(BaseModel):
    pid: int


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


class Previewed(BaseModel):
    preview: Path


class Failure(BaseModel):
    """The order cannot be carried out."""

    error: str


class Crash(BaseModel):
    """The process died. A retry may succeed."""

    crash: str


class Postponed(BaseModel):
    """The cluster is out of reach."""

    waiting_for: str


Outcome = Success | Failure | Crash | Postponed
Report = Started | Progress | Previewed | Outcome
REPORT: TypeAdapter[Report] = TypeAdapter(Report)
ORDER: TypeAdapter[Order | PreviewOrder] = TypeAdapter(Order | PreviewOrder)
