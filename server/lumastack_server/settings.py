"""The server's settings, from arguments or else from `LUMASTACK_*` variables."""

import re
from pathlib import Path
from typing import Annotated, Literal

import platformdirs
from pydantic import Field, SecretStr, field_validator
from pydantic_settings import NoDecode

from lumastack_formats.errors import InputError
from lumastack_formats.protocol.wire import check_token
from lumastack_formats.settings import CacheSettings
from lumastack_formats.validation import validate

_HOST = r"[a-z0-9_.-]+"
_ORIGIN = rf"https?://({_HOST}|\[[0-9a-f:]+\])(:[0-9]+)?"


class Settings(CacheSettings):
    host: str = Field(default="127.0.0.1", min_length=1)
    """Anything but loopback needs a token."""
    port: int = Field(default=8000, ge=0, le=65535)
    """0 picks a free port."""
    data_dir: Path = Field(default_factory=lambda: platformdirs.user_data_path("lumastack"))
    """Holds the jobs. One server uses it at a time."""
    job_niceness: int = Field(default=10, ge=0, le=19)
    """How far jobs, views, scans and heavy streams give way to streams and other programs."""
    token: SecretStr | None = None
    """The bearer token that clients must present."""
    read_token: SecretStr | None = None
    """A second token, which may look and subscribe but change nothing."""
    tls_certificate: Path | None = None
    """A PEM file with the server's certificate chain. With it, only TLS is spoken."""
    tls_key: Path | None = None
    """Its private key, unless the same file holds it."""
    allowed_hosts: Annotated[tuple[str, ...], NoDecode] = ()
    """Further names under which the server is reached, or * for any."""
    allowed_origins: Annotated[tuple[str, ...], NoDecode] = ()
    """Other origins whose pages may use the server."""
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    """The least severity that is logged."""
    log_format: Literal["json", "logfmt"] = "json"
    """Each log line is a JSON object, or key=value pairs."""

    cluster: str | None = None
    """The address of a Dask scheduler, whose workers then run the jobs."""
    result_days: float | None = Field(default=None, gt=0, le=36500)
    """A finished job is removed after this long. Without it, jobs are kept until deleted."""
    drain_seconds: float = Field(default=20, ge=0, le=86400)
    """How long the work in hand may go on after SIGTERM, or after its publisher has left."""
    chunk_frames: int = Field(default=120, ge=1, le=100_000)
    """A video is solved, stored and resumed in chunks of this many frames."""
    lead_in_frames: int = Field(default=16, ge=0, le=1000)
    """Frames before a chunk that are solved and thrown away, so that no seam shows."""
    view_cache_bytes: int = Field(default=512 << 20, ge=0)
    """Memory for the frames that were last looked at. The latest is kept whatever its size."""

    max_memory_bytes: int | None = Field(default=None, ge=1)
    """The memory that all work shares. Without it, most of the machine's or the container's."""
    max_upload_bytes: int = Field(default=16 << 30, ge=1)
    """The largest request that submits a job."""
    max_profile_bytes: int = Field(default=64 << 20, ge=1)
    """The largest other request, such as one that holds a measured profile."""
    max_silence_seconds: float = Field(default=120, gt=0, le=86400)
    """The longest pause in a request's body. Under 1 kB a second counts as one."""
    ping_seconds: float = Field(default=20, gt=0, le=3600)
    """A WebSocket is pinged this often, and dropped if it does not answer within as long."""
    max_pixels: int = Field(default=210_000_000, ge=1, le=1 << 28)
    """The most pixels in a picture, or in a frame of video."""
    max_frames: int = Field(default=1_000_000, ge=1)
    """The most frames in a video."""
    max_display_pixels: int = Field(default=36_000_000, ge=1)
    """The most pixels in the picture that a display shows."""
    max_leds: int = Field(default=100_000, ge=1)
    """The most LEDs that a display may have."""
    max_fields: int = Field(default=48, ge=1)
    """The most fields in a frame."""
    max_iterations: int = Field(default=20_000, ge=1)
    """The most steps for a frame: the product of the options that count them."""
    max_array_values: int = Field(default=1 << 29, ge=1)
    """The limit on the largest table that a display and its options call for."""
    max_queued_jobs: int = Field(default=1000, ge=1)
    """The most jobs that may wait."""
    max_queued_scans: int = Field(default=16, ge=1)
    """The most scan requests that may wait."""
    max_queued_views: int = Field(default=64, ge=1)
    """The most requests for jobs' frames that may wait."""
    max_streams: int = Field(default=16, ge=1)
    """The most streams that may be open at once."""
    max_subscribers: int = Field(default=256, ge=1)
    """The most subscribers of all streams together."""
    max_compiled_shapes: int = Field(default=32, ge=1)
    """The most solvers that a process compiles: one for each display, method and options.

    Options that are only weights need no solver of their own.
    """

    @field_validator("token", "read_token")
    @classmethod
    def _check_token(cls, token: SecretStr | None) -> SecretStr | None:
        if token is not None:
            check_token(token.get_secret_value())
        return token

    @field_validator("allowed_hosts", "allowed_origins", mode="before")
    @classmethod
    def _split_at_commas(cls, value: object) -> object:
        if isinstance(value, str):
            return [part.rstrip("/") for part in value.lower().replace(",", " ").split()]
        return value

    def check_access(self) -> None:
        """Only the server calls this, since other commands may see just some of its variables."""
        if self.read_token and self.token in (None, self.read_token):
            raise InputError("LUMASTACK_READ_TOKEN needs a different LUMASTACK_TOKEN beside it")
        if self.tls_key and not self.tls_certificate:
            raise InputError("a TLS key needs its certificate: set LUMASTACK_TLS_CERTIFICATE")
        for host in self.allowed_hosts:
            if not re.fullmatch(rf"\*|{_HOST}", host):
                raise InputError(
                    f"LUMASTACK_ALLOWED_HOSTS takes names with no port, not {host!r:.80}"
                )
        if "*" in self.allowed_hosts and not self.token:
            raise InputError("any host name lets any web page in: set LUMASTACK_TOKEN too")
        for origin in self.allowed_origins:
            if not re.fullmatch(_ORIGIN, origin):
                raise InputError(
                    "LUMASTACK_ALLOWED_ORIGINS takes the form https://example.org:8443, "
                    f"not {origin!r:.80}"
                )


def load_settings(**given: object) -> Settings:
    """Settings, or an InputError. One given as None comes from its variable or its default."""
    chosen = {name: value for name, value in given.items() if value is not None}
    return validate(Settings, chosen, "settings", key="setting")
