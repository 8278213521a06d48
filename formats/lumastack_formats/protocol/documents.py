"""What the server and its clients agree on: the JSON documents of the HTTP routes."""

from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
_LONGEST_ERROR = 1000


class Document(BaseModel):
    """Unknown keys are ignored, so that a client can read a newer server."""

    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)


class Job(Document):
    """One picture or video to be rendered."""

    id: str
    status: Status = "queued"
    progress: float = 0.0
    """From 0 to 1. It stays 0 while a video of unknown length runs."""
    frames_done: int = 0
    frames_kept: int = 0
    """Frames in finished chunks, which a restart does not solve again."""
    frames_total: int | None = None
    """An estimate until the job has succeeded."""
    name: str
    """The name of the uploaded file."""
    video: bool
    display: str
    """The display's name. The layers file holds its whole profile."""
    method: str
    options: dict[str, Any]
    """Every option of the method, defaults included."""
    metrics: dict[str, float] | None = None
    """The mean over the scored frames."""
    scored_frames: int | None = None
    """A video is scored on a regular sample of its frames."""
    device: str | None = None
    seconds: float | None = None
    """How long the rendering took."""
    error: str | None = None
    warnings: list[str] = []
    """What is doubtful about the upload, once the job has succeeded."""
    waiting_for: str | None = None
    """Why the job, or its preview, cannot go on at present. Null if it waits only its turn."""
    created_at: datetime
    finished_at: datetime | None = None
    expires_at: datetime | None = None
    """When the server will remove the job and its files. Null means only when asked to."""

    @property
    def finished(self) -> bool:
        return self.status not in ("queued", "running")


class ColourScale(Document):
    max: float
    """The value from which on the last colour is used. The first stands for 0."""
    colours: list[str]
    """At even steps, each as `#rrggbb`."""


class FrameFigures(Document):
    """One frame of a job that has succeeded."""

    frame: int
    time: float
    """Seconds from the start of the video."""
    width: int
    """Of the picture that the display shows."""
    height: int
    fields: int
    layers: int
    """Stacked panels."""
    metrics: dict[str, float]
    """Of this frame alone."""
    error_scale: ColourScale
    """Of the view `error`, in CIEDE2000."""


class Sample(Document):
    """A file to try the server with."""

    name: str
    title: str
    file_name: str
    video: bool


class SubscriberStatus(Document):
    id: int = 0
    """Tells one connection from another."""
    compression: str | None = None
    sent: int
    sent_bytes: int = 0
    dropped: int
    """Frames that a newer one overtook before this subscriber could take them."""
    stats: dict[str, Any]
    """The subscriber's last `stats` message."""
    stats_age: float | None = None
    """Seconds since that message."""


class StreamStatus(Document):
    """A stream that has a publisher or a subscriber. The counters are the last publisher's."""

    name: str
    live: bool = False
    """Whether a publisher is on, and has been told that its solver is ready."""
    compiling: bool = False
    """Whether a solver is being compiled: for a new publisher, new options or after a crash."""
    frame_age: float | None = None
    """Seconds since the last frame was solved."""
    restarts: int = 0
    """How often the solver's process has died and been replaced."""
    display: str | None = None
    method: str | None = None
    options: dict[str, Any] | None = None
    received: int = 0
    solved: int = 0
    dropped: int = 0
    """Frames that a newer one overtook before the solver was free."""
    refused: int = 0
    """Binary messages that held no usable frame."""
    frame_rate: float = 0.0
    """Frames solved a second, over the last 60. It is 0 once they have stopped."""
    solve_ms: float | None = None
    """The mean time of those solves."""
    subscribers: list[SubscriberStatus]


class Access(Document):
    """What a caller's token allows. A server without a token allows everything."""

    read: bool
    """To list, download and subscribe."""
    write: bool
    """To submit, cancel, delete, scan, publish and end a stream."""


class Problem(Document):
    """An error, as in RFC 9457."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str


def one_line(text: str) -> str:
    """An error's text as it may travel: short, and with every unprintable character escaped."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text[:_LONGEST_ERROR])
